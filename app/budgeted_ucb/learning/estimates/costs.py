"""What each level costs: means that follow a shared drift and shrug off wild readings.

A reading far from its prediction is set aside. If the next one agrees with it, it was real: either
that level's cost jumped, or the whole device's did. In the second case the old curve becomes the
first guess for a new one, exactly as a datasheet is for a new device.
"""

from dataclasses import dataclass, field
from itertools import accumulate

from budgeted_ucb.learning.estimates.curve import nearby
from budgeted_ucb.learning.record import UNBOUNDED, Column, Record, column

# A reading further than this many predicted standard deviations away is a surprise. Unconfirmed
# ones count as noise of just this size, so they widen the bounds in earnest past one in 4² = 16.
SURPRISING = 4.0
# Even on a noise-free link, an error under this share of the cost range is no surprise.
SLIGHT = 0.01
# Two surprises agree when neither is more than this many times the other.
AGREEMENT = 2.0
# Surprises in a row that mean the whole device has changed. A wild rise needs one more, as two
# glitches in a row do happen. Waiting out a fall causes no violation, so it can take its time.
WITNESSES_OF_A_RISE = 2
WITNESSES_OF_A_FALL = 4
# A level's mean and noise follow about this many of its own readings.
MEMORY = 200

# The share of each error that moves all levels at once. It grows while errors keep one sign
# (Trigg and Leach's adaptive smoothing), so a steady device stays quiet and a drifting one follows.
DRIFT_GAIN_AT_REST = 0.005
DRIFT_GAIN_PER_BIAS = 0.4
DRIFT_GAIN_LIMIT = 0.7
BIAS_MEMORY = 12
# Following a drift is inexact, so above this gain old readings lose weight, down to STALEST of one.
DRIFT_GAIN_IN_EARNEST = 0.2
STALING = 0.1
STALEST = 0.05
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
    last_surprise: float = field(metadata=UNBOUNDED)
    """The previous reading's error as a share of its cost, if it was a surprise."""
    surprise_run: float
    surprised_in: float
    """The earliest round in the run of surprises, or in the one that showed the last change."""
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
    """How far from `estimate` the level's cost would be, by a reading that was not believed."""
    estimate: Column
    width: Column
    """The standard deviation of the next reading around `estimate`."""
    hope: Column
    """The lowest cap that the level might yet turn out to fit."""

    @property
    def stale(self) -> bool:
        return self.news >= NEWS_TO_REFIT

    def learn(self, arm: int, cost: float, round_number: int) -> None:
        error = cost - self.estimate[arm]
        limit = max(SURPRISING * self.width[arm], SLIGHT * self._span())
        repeated = self.count[arm] and cost == self.mean[arm]
        # Late feedback from before a change is no evidence against it.
        outdated = round_number < self.surprised_in
        if abs(error) > limit and any(self.count) and not repeated:
            if self.surprise_run or not outdated:
                self._weigh_surprise(arm, cost, limit, round_number)
                self.news = NEWS_TO_REFIT
            return
        if self.surprise_run and not outdated:
            self.last_surprise = self.surprise_run = self.surprised_in = 0.0
        if self.count[arm]:
            self._dismiss_surprise(arm, limit)
            self._note_scatter(arm, cost - self.mean[arm])
            if not repeated and limit:
                self._follow_drift(arm, error, limit / SURPRISING)
            self.count[arm] = min(self.count[arm] + 1, MEMORY)
            self.mean[arm] += (cost - self.mean[arm]) / self.count[arm]
        else:
            self._start_over(arm, cost)
        self.news += 1 / sum(nearby(self.count, arm)) + NEWS_OF_ANY_READING

    def _weigh_surprise(self, arm: int, cost: float, limit: float, round_number: int) -> None:
        error = cost - self.estimate[arm]
        relative = error / self.estimate[arm] if self._proportional(arm) else error
        if not _agree(relative, self.last_surprise):
            self.surprise_run, self.surprised_in = 0.0, round_number
        self.surprise_run += 1
        self.last_surprise, self.surprised_in = relative, min(self.surprised_in, round_number)
        established = sum(nearby(self.count, arm)) > 1
        wild = established and self._is_wild(arm, error)
        needed = WITNESSES_OF_A_FALL if error < 0 else WITNESSES_OF_A_RISE + wild
        confirmed = _agree(error, self.set_aside[arm])
        if established and self.surprise_run >= needed:
            self.guess = column(accumulate(self.estimate, max))
            self.count = column([0.0] * len(self.count))
            self.set_aside = column([0.0] * len(self.count))
            self.last_surprise = self.surprise_run = self.bias = 0.0
            self._start_over(arm, cost)
        elif confirmed and error < 0 and self.count[arm] > 1:
            self.mean[arm] -= limit / SURPRISING
            self.set_aside[arm] = error
        elif confirmed and not (wild and error > 0 and self.surprise_run == 2):
            self._start_over(arm, min(cost, self.estimate[arm] + self._span()) if wild else cost)
        else:
            self._dismiss_surprise(arm, limit)
            self.set_aside[arm] = error
            if not self.count[arm]:
                self.mean[arm] = cost

    def _dismiss_surprise(self, arm: int, limit: float) -> None:
        """It was not confirmed. Only a high one that another level could have avoided is noise."""
        error, self.set_aside[arm] = self.set_aside[arm], 0.0
        if error > 0 and self.count[arm] and not self._is_wild(arm, error):
            self._note_scatter(arm, min(error, limit))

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

    def _follow_drift(self, arm: int, error: float, deviation: float) -> None:
        self.bias += (error / deviation - self.bias) / BIAS_MEMORY
        gain = min(DRIFT_GAIN_AT_REST + DRIFT_GAIN_PER_BIAS * self.bias**2, DRIFT_GAIN_LIMIT)
        shift = error * gain * self.count[arm] / (self.count[arm] + READINGS_TO_VOUCH)
        factor = 1.0
        if self._proportional(arm) and abs(error) < self.estimate[arm]:
            factor, shift = 1 + shift / self.estimate[arm], 0.0
        self.mean = column([cost * factor + shift for cost in self.mean])
        self.estimate = column([cost * factor + shift for cost in self.estimate])
        self.news += gain / 4
        if gain > DRIFT_GAIN_IN_EARNEST:
            kept = 1 - gain * STALING
            self.count = column([n and max(n * kept, min(n, STALEST)) for n in self.count])

    def _proportional(self, arm: int) -> bool:
        """Positive costs drift by a factor. Others, such as dBm, can only drift by an offset."""
        return self.estimate[arm] > 0 and self.estimate[0] >= -self.width[0]

    def _span(self) -> float:
        return abs(self.estimate[-1] - self.estimate[0])

    def _is_wild(self, arm: int, error: float) -> bool:
        """A doubling, a collapse, or a jump past what the choice of level could make up for."""
        if self._proportional(arm) and not -0.75 <= error / self.estimate[arm] <= 1.5:
            return True
        return abs(error) > max(self._span(), 2 * SURPRISING * self.width[arm])


def _agree(first: float, second: float) -> bool:
    return second != 0 and 1 / AGREEMENT <= first / second <= AGREEMENT
