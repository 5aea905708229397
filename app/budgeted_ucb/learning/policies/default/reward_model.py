"""The scale and the noise of rewards, and how fast the reward curve forgets.

It forgets slowly as a rule, faster while rewards are below their usual mean, and at once when a
CUSUM test finds that its errors keep one sign.
"""

from dataclasses import dataclass
from math import sqrt
from operator import mul

from budgeted_ucb.learning.clamping import at_least, at_most, clamp
from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, weight
from budgeted_ucb.learning.policies.default.parameters import LONG_MEMORY, SHORT_MEMORY
from budgeted_ucb.learning.policies.default.reward_curve import RewardCurve
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class RewardModel(Record):
    readings: float
    worst: float
    """Nothing at all, or the worst recent penalty."""
    good: float
    """The mean of recent rewards, each weighted by its own size. A loss leaves it unchanged."""
    good_weight: float
    usual: float
    recent: float
    noise_variance: float
    noise_weight: float
    cusum_up: float
    cusum_down: float
    outliers_in_a_row: float
    pending_forgetting: float
    count: Column
    mean: Column
    """Each level's own fading mean, for people to read and for a change of levels."""

    @property
    def span(self) -> float:
        span = self.good - self.worst
        return span if span > NEGLIGIBLE else -self.worst if self.worst < -NEGLIGIBLE else 1.0

    def noise(self, span: float) -> float:
        """One reward's variance, in spans²."""
        measured = self.noise_variance / span / span * self.noise_weight
        return (measured + tuned.PRIOR_REWARD_VARIANCE) / (self.noise_weight + 1)

    @property
    def loss(self) -> float:
        """With rewards of 1 and 0, the share of recent packets that were lost."""
        return self.shortfall(self.good)

    @property
    def decline(self) -> float:
        """From 0 while recent rewards are as usual, to 1 while they are the worst."""
        return self.shortfall(self.usual) ** tuned.SHORTFALL_POWER

    def shortfall(self, standard: float) -> float:
        """How far recent rewards are below `standard`, from 0 to 1. With none ever, it is 1."""
        if standard <= self.worst:
            return 1.0
        share = (standard - self.recent) / (standard - self.worst)
        return 0.0 if share < 0.0 else 1.0 if share > 1.0 else share

    def learn(
        self,
        curve: RewardCurve,
        ladder: Ladder,
        arm: int,
        reward: float,
        count: int,
        forgetting: float,
    ) -> None:
        """Take in `count` equal rewards. The curve forgets the share `forgetting` with each."""
        size, factor = at_least(self.good, -self.worst), tuned.OUTLIER_FACTOR
        if reward and size:
            is_outlier = not size / factor**2 <= abs(reward) <= size * factor
            self.outliers_in_a_row = self.outliers_in_a_row + count if is_outlier else 0.0
        if not self.readings or self.outliers_in_a_row >= tuned.OUTLIERS_TO_RESCALE:
            self.restart(curve, ladder, reward)
        elif abs(reward) > size * factor > 0:
            return
        self._learn_means(arm, reward, count)
        noise = self.noise(span := self.span)
        error = reward - curve.mean(ladder, arm, span)
        variance = curve.variance(ladder, arm) + noise
        curve.learn(ladder, arm, reward, noise / count)
        if self.good or self.worst:  # Until then the span is only a stand-in.
            share = noise / variance  # The rest of the error was the curve's own uncertainty.
            self.noise_weight = at_most(self.noise_weight + share, LONG_MEMORY)
            excess = share * error**2 - self.noise_variance
            self.noise_variance += excess * share / self.noise_weight
        pending = self.pending_forgetting
        pending += count * (forgetting + tuned.FORGETTING_IN_DECLINE * self.decline)
        if self._finds_a_change(error / span / sqrt(variance), count):
            pending += tuned.FORGETTING_AT_A_CHANGE
        if pending > forgetting * tuned.FORGETTING_BATCH:
            share, pending = at_most(pending, tuned.FORGETTING_AT_A_CHANGE), 0.0
            curve.forget(ladder, share, self.good)
            kept = 1 - share
            self.count = [each * kept for each in self.count]
        self.pending_forgetting = pending

    def restart(self, curve: RewardCurve, ladder: Ladder, reward: float) -> None:
        self.good = self.usual = self.recent = reward
        self.worst = min(reward, 0.0)
        self.readings = self.good_weight = self.noise_variance = self.noise_weight = 0.0
        self.cusum_up = self.cusum_down = self.outliers_in_a_row = self.pending_forgetting = 0.0
        self.count, self.mean = [0.0] * len(self.count), [0.0] * len(self.count)
        curve.forget(ladder, 1.0, reward)

    def adopt(
        self, curve: RewardCurve, ladder: Ladder, counts: Column, means: Column, variance: float
    ) -> None:
        """Start from each level's mean, learned as one reading that is as sure as all its own."""
        total, levels = sum(counts), list(zip(counts, means, strict=True))
        usual = sum(map(mul, counts, means)) / total
        worst = min(0.0, *(mean for count, mean in levels if count))
        spread = variance + sum(count * (mean - usual) ** 2 for count, mean in levels) / total
        above = usual - worst
        self.restart(curve, ladder, usual + spread / above if above > NEGLIGIBLE else usual)
        self.usual = self.recent = usual
        self.worst, self.good_weight = worst, max(above, 0.0) * min(total, SHORT_MEMORY)
        self.readings = self.noise_weight = clamp(total, 1.0, LONG_MEMORY)
        self.noise_variance, self.count, self.mean = variance, counts, means
        for arm, count in enumerate(counts):
            if count > NEGLIGIBLE:
                curve.learn(ladder, arm, means[arm], self.noise(self.span) / count)

    def _learn_means(self, arm: int, reward: float, count: int) -> None:
        self.readings += count
        self.worst = at_most(self.worst * (1 - 1 / LONG_MEMORY), reward)
        if (size := reward - self.worst) > 0:
            self.good_weight += size - self.good_weight / SHORT_MEMORY
            self.good += (reward - self.good) * (size / self.good_weight)
        self.recent += (reward - self.recent) * weight(count, self.readings, SHORT_MEMORY)
        self.usual += (reward - self.usual) * weight(count, self.readings, LONG_MEMORY)
        self.count[arm] = at_most(self.count[arm] + count, LONG_MEMORY)
        self.mean[arm] += (reward - self.mean[arm]) * count / self.count[arm]

    def _finds_a_change(self, deviations: float, count: int) -> bool:
        deviations = clamp(deviations, -tuned.CHANGE_STEP, tuned.CHANGE_STEP)
        up = self.cusum_up + count * (deviations - tuned.CHANGE_SLACK)
        down = self.cusum_down - count * (deviations + tuned.CHANGE_SLACK)
        changed = up > tuned.CHANGE_THRESHOLD or down > tuned.CHANGE_THRESHOLD
        self.cusum_up = 0.0 if changed or up < 0 else up
        self.cusum_down = 0.0 if changed or down < 0 else down
        return changed
