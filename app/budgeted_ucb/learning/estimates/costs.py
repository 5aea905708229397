"""What each level costs: means that follow a shared drift and shrug off wild readings.

A reading far from its prediction is set aside. If the next one agrees with it, it was real: either
that level's cost jumped, or the whole device's did. In the second case the old curve becomes the
first guess for a new one, exactly as a datasheet is for a new device.
"""

from dataclasses import dataclass
from itertools import accumulate

from budgeted_ucb.learning.record import Column, Record, column

# A reading further than this many predicted standard deviations away is a surprise.
SURPRISING = 4.0
# Two surprises agree when neither is more than this many times the other.
AGREEMENT = 2.0
# Surprises more frequent than this are the meter's noise, not its glitches.
FREQUENT = 0.05
SURPRISE_MEMORY = 100
# A level's mean and noise follow about this many of its own readings.
MEMORY = 200

# The share of each error that moves all levels at once. It grows while errors keep one sign
# (Trigg and Leach's adaptive smoothing), so a steady device stays quiet and a drifting one follows.
DRIFT_GAIN_AT_REST = 0.005
DRIFT_GAIN_PER_BIAS = 0.4
DRIFT_GAIN_LIMIT = 0.7
BIAS_MEMORY = 12
# A level needs about this many readings before its errors say anything about the others.
READINGS_TO_VOUCH = 3

# As for rewards: refit when the readings since the last fit carry this much news.
NEWS_TO_REFIT = 0.4
NEWS_OF_ANY_READING = 0.01


@dataclass(slots=True)
class Costs(Record):
    """Readings go in through `learn`. `cost_curve.refit` derives the last three columns."""

    known: float
    """1 once there is a reading or a datasheet to go by."""
    bias: float
    surprise_rate: float
    last_surprise: float
    """The previous reading's error as a share of its cost, if it was a surprise."""
    surprise_run: float
    news: float
    reach: float
    """The highest arm near enough to a measured one to be predicted."""
    guess: Column
    """The shape to expect, from a datasheet or from before a change. Flat if there is none."""
    count: Column
    mean: Column
    scatter: Column
    scatter_count: Column
    set_aside: Column
    """The error of the level's last reading, if it was not believed."""
    estimate: Column
    width: Column
    """The standard deviation of the next reading around `estimate`."""
    hope: Column
    """The lowest cap that the level might yet turn out to fit."""

    @property
    def stale(self) -> bool:
        return self.news >= NEWS_TO_REFIT

    def learn(self, arm: int, cost: float) -> None:
        error = cost - self.estimate[arm]
        limit = SURPRISING * self.width[arm]
        surprising = abs(error) > limit and any(self.count)
        self.surprise_rate += (surprising - self.surprise_rate) / SURPRISE_MEMORY
        if surprising and self.count[arm]:
            frequent = self.surprise_rate > FREQUENT and not self._is_wild(arm, error)
            self._note_scatter(arm, error if frequent else limit)
        if surprising:
            self._weigh_surprise(arm, cost, error)
            self.news = NEWS_TO_REFIT
            return
        self.last_surprise = self.surprise_run = 0.0
        if self.count[arm]:
            self._note_scatter(arm, cost - self.mean[arm])
            self._follow_drift(arm, error)
            self.count[arm] = min(self.count[arm] + 1, MEMORY)
            self.mean[arm] += (cost - self.mean[arm]) / self.count[arm]
            self.set_aside[arm] = 0.0
        else:
            self._start_over(arm, cost)
        self.news += 1 / self.count[arm] + NEWS_OF_ANY_READING

    def _weigh_surprise(self, arm: int, cost: float, error: float) -> None:
        relative = error / self.estimate[arm] if self._proportional() else error
        self.surprise_run = self.surprise_run + 1 if _agree(relative, self.last_surprise) else 1
        self.last_surprise = relative
        established = self.count[arm] > 1
        # Two glitches in a row do happen, so a doubling or a collapse needs a third witness.
        wild = established and self._is_wild(arm, error)
        if established and self.surprise_run >= (3 if wild else 2):
            self.guess = column(accumulate(self.estimate, max))
            self.count = column([0.0] * len(self.count))
            self.set_aside = column([0.0] * len(self.count))
            self.last_surprise = self.surprise_run = self.bias = 0.0
            self._start_over(arm, cost)
        elif _agree(error, self.set_aside[arm]) and not (wild and self.surprise_run == 2):
            self._start_over(arm, cost)
        else:
            self.set_aside[arm] = error

    def _start_over(self, arm: int, cost: float) -> None:
        """One reading may be wild, so if it is high the prediction keeps a voice."""
        excess = cost - self.estimate[arm] if self.known else 0.0
        self.set_aside[arm] = -excess if excess > self.width[arm] else 0.0
        self.known = self.count[arm] = 1.0
        self.mean[arm] = cost

    def _note_scatter(self, arm: int, error: float) -> None:
        count = self.count[arm]
        self.scatter_count[arm] = min(self.scatter_count[arm] + 1, MEMORY)
        observed = error * error * count / (count + 1)
        self.scatter[arm] += (observed - self.scatter[arm]) / self.scatter_count[arm]

    def _follow_drift(self, arm: int, error: float) -> None:
        if not error:
            return
        self.bias += (error / self.width[arm] - self.bias) / BIAS_MEMORY
        gain = min(DRIFT_GAIN_AT_REST + DRIFT_GAIN_PER_BIAS * self.bias**2, DRIFT_GAIN_LIMIT)
        shift = error * gain * self.count[arm] / (self.count[arm] + READINGS_TO_VOUCH)
        factor = 1.0
        if self._proportional() and abs(error) < self.estimate[arm]:
            factor, shift = 1 + shift / self.estimate[arm], 0.0
        self.mean = column([cost * factor + shift for cost in self.mean])
        self.estimate = column([cost * factor + shift for cost in self.estimate])
        self.news += gain / 4

    def _proportional(self) -> bool:
        """Positive costs drift by a factor. Others, such as dBm, can only drift by an offset."""
        return self.estimate[0] > 0

    def _is_wild(self, arm: int, error: float) -> bool:
        size = max(abs(self.estimate[arm]), 0 if self._proportional() else self.estimate[-1])
        return error > size or error < -0.75 * size


def _agree(first: float, second: float) -> bool:
    return second != 0 and 1 / AGREEMENT <= first / second <= AGREEMENT
