"""Gaussian Thompson sampling: play the level whose drawn mean is highest. It ignores the cap.

A level's posterior is N(its mean, s²/n), where s is the spread of all rewards seen so far. That
stands in for the unit variance of the textbook version, so the user's units do not matter.
"""

from dataclasses import dataclass
from math import sqrt

from budgeted_ucb.learning.policies.lifetime_means import LifetimeMeansPolicy, Sums, best
from budgeted_ucb.learning.policy import Choice, Question
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings


@dataclass(slots=True)
class Spread(Record):
    """Welford's running variance."""

    count: float
    mean: float
    squares: float


class Thompson(LifetimeMeansPolicy):
    name = "thompson"
    record_types = (Sums, Spread)

    def __init__(self, settings: DeviceSettings, sums: Sums, spread: Spread) -> None:
        super().__init__(settings, sums, spread)
        self.spread = spread

    def choose(self, question: Question) -> Choice:
        normal = question.random().gauss
        variance = self.spread.squares / max(self.spread.count, 1)
        draws = [
            worth + normal(0, sqrt(variance / (count or 1)))
            for worth, count in zip(self.worths(), self.sums.reward_count, strict=True)
        ]
        return Choice(best(question.arms, draws), "explore")

    def add_rewards(self, arm: int, reward: float, count: int) -> None:
        super().add_rewards(arm, reward, count)
        spread = self.spread
        surprise = reward - spread.mean
        spread.count += count
        spread.mean += surprise * count / spread.count
        spread.squares += surprise * surprise * count * (1 - count / spread.count)
