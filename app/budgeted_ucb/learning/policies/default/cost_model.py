"""What each rung costs: its own mean, moved with all the others when the device drifts.

A reading far from its prediction is a surprise, and waits for witnesses: the wilder, the more.
Confirmed at one rung, it replaces that rung's mean. Confirmed throughout, it replaces everything.
"""

from dataclasses import dataclass
from math import copysign, erfc, hypot, log, sqrt

from budgeted_ucb.learning.policies.default import cost_prediction
from budgeted_ucb.learning.policies.default.arithmetic import (
    CONFIDENCE,
    MEMORY,
    NEGLIGIBLE,
    RECENT,
    at_most,
    clamp,
    proven_share,
)
from budgeted_ucb.learning.policies.default.cost_prediction import ASSUMED_NOISE, Setup
from budgeted_ucb.learning.record import PerRung, Record

# A reading this many deviations from its prediction is a surprise.
SURPRISING = 4.7
# Even on a noise-free link, an error under this share of the cost is no surprise.
SLIGHT = 0.01
# A surprise needs two witnesses, and one more for each factor of e that it is out by, up to this.
WILDEST_FACTOR = 1000
ROOT_TWO = sqrt(2)


@dataclass(slots=True)
class Costs(Record):
    known: float
    """1 while there is a reading or a datasheet to go by."""
    cap_size: float
    """The only hint of the unit while every cost is 0."""
    least_size: float
    """Noise and drift go by a cost's size, but do not vanish where the costs pass through 0."""
    noise_variance: float
    """Relative to a cost's size, as is `drift_variance`."""
    noise_weight: float
    bias: float
    drift_variance: float
    surprise_run: float
    """Surprises in a row, with their sign. `own_run` counts each rung's own."""
    own_run: PerRung
    count: PerRung
    mean: PerRung
    """Predicted where `count` is 0, and then `untried_error` is its standard error."""
    untried_error: PerRung
    overshoots: PerRung
    promises: PerRung
    """Readings that were expected to fit, of which `overshoots` did not. No surprise erases
    these, so a meter that is all surprises cannot make a level look safe."""

    def size(self, rung: int) -> float:
        size = abs(self.mean[rung]) + self.least_size
        return size if size > NEGLIGIBLE else self.cap_size or 1.0

    def deviations(self, rung: int) -> tuple[float, float]:
        """Of one reading around the true mean, and of our estimate of that mean."""
        size, count = self.size(rung), self.count[rung]
        noise = size * (sqrt(self.noise_variance) if self.noise_weight else ASSUMED_NOISE)
        error = noise / sqrt(count) if count else hypot(noise, self.untried_error[rung])
        return noise, hypot(error, size * sqrt(self.drift_variance))

    def chance_over(self, rung: int, room: float, width: float | None = None) -> float:
        """That a reading exceeds its estimate by more than `room`."""
        if width is None:
            width = hypot(*self.deviations(rung))
        chance = erfc(room / width / ROOT_TWO) / 2 if width else float(room < 0)
        if overshoots := self.overshoots[rung]:
            return max(chance, proven_share(overshoots, self.promises[rung]))
        return chance

    def often_overshoots(self, rung: int, risk: float) -> bool:
        """By its plain record, with no benefit of the doubt."""
        return self.overshoots[rung] > 0.5 + risk * self.promises[rung]

    def learn(self, setup: Setup, arm: int, cost: float, cap: float, *, is_retest: bool) -> bool:
        """Says whether the reading overturned all that was known."""
        rung, self.cap_size = setup.ladder.rung_of[arm], abs(cap)
        predicted = setup.ladder.at_level(self.mean, arm)
        at_rung = cost + (self.mean[rung] - predicted) if self.known else cost
        if not any(self.count):
            self.believe(setup, rung, at_rung, 1)
            return False
        error, (noise, doubt) = cost - predicted, self.deviations(rung)
        width = hypot(noise, doubt)
        if passed := is_retest and cost <= cap:  # The record stands, but proves less.
            self.overshoots[rung] /= 2
            self.promises[rung] /= 2
        if predicted + CONFIDENCE * width <= cap:
            self.overshoots[rung] += (cost > cap) - self.overshoots[rung] / MEMORY
            self.promises[rung] += 1 - self.promises[rung] / MEMORY
        disproved = passed and predicted > cap and not self.count[rung]
        if disproved or abs(error) > max(SURPRISING * width, SLIGHT * self.size(rung)):
            return self._weigh_surprise(setup, rung, at_rung, is_retest)
        self.surprise_run = self.own_run[rung] = 0.0
        if self.count[rung]:
            self._refine(setup, rung, error, noise, width)
        else:
            self.believe(setup, rung, at_rung, 1)
        return False

    def believe(self, setup: Setup, rung: int, cost: float, count: float) -> None:
        self.mean[rung], self.count[rung] = cost, count
        self.own_run[rung] = 0.0
        self.predict_untried(setup)

    def forget(self, setup: Setup, share: float) -> None:
        """A rung that is left with under half a reading is untried again."""
        tried, kept = self.count.count(0), 1 - share
        self.noise_weight *= kept
        if any(self.overshoots):
            self.overshoots = [overshoots * kept for overshoots in self.overshoots]
        self.promises = [promises * kept for promises in self.promises]
        self.count = [count * kept if count * kept >= 0.5 else 0.0 for count in self.count]
        if self.count.count(0) != tried:
            self.predict_untried(setup)

    def predict_untried(self, setup: Setup) -> None:
        self.known = float(any(self.count) or setup.datasheet is not None)
        if self.known:
            cost_prediction.predict(setup, self.count, self.mean, self.untried_error, self.cap_size)
            lowest = min(self.mean)
            self.least_size = max(SLIGHT * (max(self.mean) - lowest), -lowest)

    def _weigh_surprise(self, setup: Setup, rung: int, cost: float, is_retest: bool) -> bool:
        expected, count = self.mean[rung], self.count[rung]
        sign = copysign(1, cost - expected)
        self.surprise_run = sign * (max(sign * self.surprise_run, 0) + 1)
        self.own_run[rung] = sign * (max(sign * self.own_run[rung], 0) + 1)
        needed = 2 + int(_log_factor(cost, expected))
        # A dear reading at a barely known rung says nothing of the others: an amplifier may start.
        throughout = abs(self.surprise_run) >= needed and (count >= 2 or sign < 0)
        # A single reading has made no prediction worth the name, so no retest can discredit it.
        tried = len(self.count) - self.count.count(0)
        refuted = is_retest and sign < 0 and (count > 0 or tried > 1)
        if overturned := throughout or refuted:
            self.count, self.own_run = [0.0] * len(self.count), [0.0] * len(self.count)
            self.noise_variance = self.noise_weight = 0.0
        if overturned or abs(self.own_run[rung]) >= needed or (is_retest and not count):
            self.surprise_run = self.bias = self.drift_variance = 0.0
            self.believe(setup, rung, cost, 1 if is_retest else 2)
        return overturned

    def _refine(self, setup: Setup, rung: int, error: float, noise: float, width: float) -> None:
        size, count = self.size(rung), self.count[rung]
        self.noise_weight = at_most(self.noise_weight + 1, MEMORY)
        observed = (error / size) ** 2 * count / (count + 1)
        self.noise_variance += (observed - self.noise_variance) / self.noise_weight
        if error and width:
            own_variance = (noise / size) ** 2 * (1 + 1 / count)
            error -= self._follow_drift(error / size, width / size, own_variance) * size
        self.count[rung] = at_most(count + 1, MEMORY)
        self.mean[rung] += error / self.count[rung]
        if count < 3 and not all(self.count):  # Later readings hardly move the predictions.
            self.predict_untried(setup)

    def _follow_drift(self, error: float, width: float, own_variance: float) -> float:
        """A Kalman filter on the device's scale. Returns how far it moved, as a share."""
        self.bias += (clamp(error / width, -SURPRISING, SURPRISING) - self.bias) / RECENT
        self.drift_variance += (width * self.bias**2) ** 2  # While errors keep one sign.
        gain = self.drift_variance / (self.drift_variance + own_variance + NEGLIGIBLE)
        self.drift_variance *= 1 - gain
        shift, floor = gain * error, self.least_size
        self.mean = [mean + shift * (abs(mean) + floor) for mean in self.mean]
        return shift


def _log_factor(cost: float, expected: float) -> float:
    if expected <= 0:
        return 0.0
    return abs(log(clamp(cost / expected, 1 / WILDEST_FACTOR, WILDEST_FACTOR)))
