"""What each level is worth: a curve that keeps drifting back to hope.

It drifts slowly as a rule, faster the worse the device is doing, and at once when the surprises
keep one sign. Everything is measured from `worst` to `good`, so no unit matters.
"""

from dataclasses import dataclass
from math import sqrt

from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default.arithmetic import (
    CONFIDENCE,
    FORGETTING_IN_TROUBLE,
    MEMORY,
    NEGLIGIBLE,
    RECENT,
    at_most,
    clamp,
)
from budgeted_ucb.learning.policies.default.reward_curve import Curve
from budgeted_ucb.learning.record import Column, Record

# The share of the curve that is forgotten with each report, and after a change.
FORGETTING = 6e-5
FORGETTING_AT_A_CHANGE = 0.67
# A change is a CUSUM alarm: surprises, in deviations and less the slack, add up to this much.
CHANGE_ALARM = 10.5
CHANGE_SLACK = 0.37
# A reward's variance, in units squared, is guessed as this with the weight of one reading.
ASSUMED_VARIANCE = 0.23
# A reward this many times too large, or its square too small, is off the scale. If enough in a row
# are, it was the scale that was wrong.
WILD = 10
WILD_WITNESSES = 3


@dataclass(slots=True)
class Rewards(Record):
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
    rise: float
    drop: float
    wild_run: float
    to_forget: float
    count: Column
    mean: Column
    """Each level's own fading mean, for people to read and for a change of levels."""

    @property
    def unit(self) -> float:
        span = self.good - self.worst
        return span if span > NEGLIGIBLE else -self.worst if self.worst < -NEGLIGIBLE else 1.0

    def shortfall(self, standard: float) -> float:
        """How far recent rewards are below `standard`, from 0 to 1. With none ever, it is 1."""
        if standard <= self.worst:
            return 1.0
        return clamp((standard - self.recent) / (standard - self.worst), 0.0, 1.0)

    @property
    def trouble(self) -> float:
        """Cubed, so that the ups and downs of a lossy link count for little."""
        return self.shortfall(self.usual) ** 3

    @property
    def stake(self) -> float:
        """The reward against which a violation is priced: between a usual one and a good one."""
        unit = self.unit
        return (unit + clamp(self.usual - self.worst, 0.0, unit)) / 2

    @property
    def optimism(self) -> float:
        """How much a deviation of the curve adds to a level's hoped-for reward."""
        return CONFIDENCE * (1 + self.shortfall(self.good)) * self.unit

    def learn(self, curve: Curve, ladder: Ladder, arm: int, reward: float) -> None:
        size = max(self.good, -self.worst)
        if reward and size:
            off_scale = not size / WILD**2 <= abs(reward) <= size * WILD
            self.wild_run = self.wild_run + 1 if off_scale else 0.0
        if not self.readings or self.wild_run >= WILD_WITNESSES:
            self.start(curve, ladder, reward)
        elif abs(reward) > size * WILD > 0:
            return
        self._note_size(reward)
        self.count[arm] = at_most(self.count[arm] + 1, MEMORY)
        self.mean[arm] += (reward - self.mean[arm]) / self.count[arm]

        unit, noise = self.unit, self.noise
        surprise = curve.surprise(ladder, arm, reward, unit)
        variance = curve.variance(ladder, arm) + noise
        curve.learn(ladder, arm, reward, noise)
        if self.good or self.worst:  # Until then the unit is only a stand-in.
            share = noise / variance  # The rest of the surprise was the curve's own doubt.
            self.noise_weight = at_most(self.noise_weight + share, MEMORY)
            observed = share * (surprise * unit) ** 2
            self.noise_variance += (observed - self.noise_variance) * share / self.noise_weight
        self._forget(curve, ladder, self._is_change(surprise / sqrt(variance)))

    @property
    def noise(self) -> float:
        """One reward's variance, in units squared."""
        measured = self.noise_variance / self.unit / self.unit
        return (measured * self.noise_weight + ASSUMED_VARIANCE) / (self.noise_weight + 1)

    def start(self, curve: Curve, ladder: Ladder, reward: float) -> None:
        self.good = self.usual = self.recent = reward
        self.worst = min(reward, 0.0)
        self.readings = self.good_weight = self.noise_variance = self.noise_weight = 0.0
        self.rise = self.drop = self.wild_run = self.to_forget = 0.0
        self.count, self.mean = [0.0] * len(self.count), [0.0] * len(self.count)
        curve.forget(ladder, 1.0, reward)

    def _note_size(self, reward: float) -> None:
        self.readings += 1
        self.worst = at_most(self.worst * (1 - 1 / MEMORY), reward)
        if (weight := reward - self.worst) > 0:
            self.good_weight += weight - self.good_weight / RECENT
            self.good += (reward - self.good) * (weight / self.good_weight)
        self.recent += (reward - self.recent) / at_most(self.readings, RECENT)
        self.usual += (reward - self.usual) / at_most(self.readings, MEMORY)

    def _is_change(self, deviations: float) -> bool:
        limit = CHANGE_ALARM / 2  # One lost packet on a perfect link is no change, nor are two.
        deviations = clamp(deviations, -limit, limit)
        self.rise = max(0.0, self.rise + deviations - CHANGE_SLACK)
        self.drop = max(0.0, self.drop - deviations - CHANGE_SLACK)
        if changed := max(self.rise, self.drop) > CHANGE_ALARM:
            self.rise = self.drop = 0.0
        return changed

    def _forget(self, curve: Curve, ladder: Ladder, changed: bool) -> None:
        self.to_forget += FORGETTING + FORGETTING_IN_TROUBLE * self.trouble
        self.to_forget += FORGETTING_AT_A_CHANGE * changed
        if self.to_forget > FORGETTING * RECENT:  # Less is not worth the work yet.
            curve.forget(ladder, self.to_forget, self.good)
            self.count = [count * (1 - self.to_forget) for count in self.count]
            self.to_forget = 0.0
