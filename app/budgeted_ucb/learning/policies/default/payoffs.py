"""What a delivered packet earns at each level, for a radio whose reward is more than 1 or 0."""

from dataclasses import dataclass
from math import sqrt

from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.policies.default.parameters import LONG_MEMORY
from budgeted_ucb.learning.policies.default.rewards import Rewards
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class Payoffs(Record):
    variance: float
    """Of delivered packets' rewards, at all levels together. It stays 0 while all earn alike."""
    mean: Column

    def learn(self, rewards: Rewards, arm: int, reward: float, arrived: Column) -> None:
        """Call it before `rewards` learns this reward, but with the arrival counted."""
        if rewards.good > rewards.worst and (self.variance or reward != rewards.good):
            if not self.variance:
                self.mean = [rewards.good if count else 0.0 for count in arrived]
            memory = min(sum(arrived), LONG_MEMORY)
            self.variance += ((reward - rewards.good) ** 2 - self.variance) / at_least(memory, 2)
            self.mean[arm] += (reward - self.mean[arm]) / arrived[arm]

    def spans(self, rewards: Rewards, arrived: Column, errors: float) -> list[float]:
        """Each level's payoff over a loss's, moved by this many standard errors."""
        if not self.variance:
            return [rewards.span] * len(arrived)
        good, worst, deviation = rewards.good, rewards.worst, errors * sqrt(self.variance)
        return [
            (count * mean + good) / (count + 1) - worst + deviation / sqrt(count + 1)
            for mean, count in zip(self.mean, arrived, strict=True)
        ]
