"""What a device has earned: the scale of its rewards, their recent course, and their means."""

from dataclasses import dataclass

from budgeted_ucb.learning.clamping import at_least, at_most, clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE
from budgeted_ucb.learning.policies.default.parameters import LONG_MEMORY, SHORT_MEMORY
from budgeted_ucb.learning.record import Column, Record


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
    outliers_in_a_row: float
    aim_offset: float
    """In spans. It integrates the shortfall against a target, and so corrects any bias."""
    plays: Column
    count: Column
    mean: Column
    """Each level's own fading mean, for people to read and for starting the reward curve."""

    @property
    def span(self) -> float:
        span = self.good - self.worst
        return span if span > NEGLIGIBLE else -self.worst if self.worst < -NEGLIGIBLE else 1.0

    @property
    def loss(self) -> float:
        """With rewards of 1 and 0, the share of recent packets that were lost."""
        return self._shortfall(self.good)

    @property
    def decline(self) -> float:
        """From 0 while recent rewards are as usual, to 1 while they are the worst."""
        return self._shortfall(self.usual) ** tuned.SHORTFALL_POWER

    def admit(self, reward: float, count: int) -> bool:
        """False for a wild reward. Several in a row show the scale to be wrong, and restart it."""
        size, factor = at_least(self.good, -self.worst), tuned.OUTLIER_FACTOR
        if reward and size:
            is_outlier = not size / factor**2 <= abs(reward) <= size * factor
            self.outliers_in_a_row = self.outliers_in_a_row + count if is_outlier else 0.0
        if self.readings and self.outliers_in_a_row < tuned.OUTLIERS_TO_RESCALE:
            return not abs(reward) > size * factor > 0
        self.good = self.usual = self.recent = reward
        self.worst = min(reward, 0.0)
        self.readings = self.good_weight = self.outliers_in_a_row = 0.0
        self.count, self.mean = [0.0] * len(self.count), [0.0] * len(self.count)
        return True

    def learn(self, arm: int, reward: float, count: int) -> None:
        """Take in `count` equal rewards."""
        self.readings = readings = self.readings + count
        self.worst = at_most(self.worst * (1 - 1 / LONG_MEMORY), reward)
        if (size := reward - self.worst) > 0:
            self.good_weight += size - self.good_weight / SHORT_MEMORY
            self.good += (reward - self.good) * (size / self.good_weight)
        self.recent += (reward - self.recent) * _weight(count, readings, SHORT_MEMORY)
        self.usual += (reward - self.usual) * _weight(count, readings, LONG_MEMORY)
        self.count[arm] = own = at_most(self.count[arm] + count, LONG_MEMORY)
        self.mean[arm] += (reward - self.mean[arm]) * count / own

    def learn_shortfall(self, shortfall: float, count: int) -> None:
        """`count` packets each earned this much less than the target."""
        step = count * clamp(shortfall / self.span, -1.0, 1.0) / tuned.TARGET_MEMORY
        self.aim_offset = clamp(self.aim_offset + step, *tuned.AIM_RANGE)

    def _shortfall(self, standard: float) -> float:
        """How far recent rewards are below `standard`, from 0 to 1. With none ever, it is 1."""
        if standard <= self.worst:
            return 1.0
        share = (standard - self.recent) / (standard - self.worst)
        return 0.0 if share < 0.0 else 1.0 if share > 1.0 else share


def _weight(count: int, readings: float, memory: int) -> float:
    """Of `count` equal readings in an average that has `readings` in all, and then fades."""
    return count / readings if readings <= memory else 1.0 - (1.0 - 1.0 / memory) ** count
