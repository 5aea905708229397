"""What each rung costs: its own mean, moved with all the others when the device drifts.

A reading far from its prediction is an outlier, and is ignored until more readings confirm it.
Confirmed at one rung, it replaces that rung's mean. Confirmed at any rungs, it replaces them all.
"""

from dataclasses import dataclass
from math import copysign, erfc, hypot, log, sqrt

from budgeted_ucb.learning.clamping import at_most, clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, lowest_rate
from budgeted_ucb.learning.policies.default.cost_prediction import Setup, predict
from budgeted_ucb.learning.policies.default.parameters import FEW_READINGS, LONG_MEMORY
from budgeted_ucb.learning.record import PerRung, Record

ROOT_TWO = sqrt(2)


@dataclass(slots=True)
class CostModel(Record):
    known: bool
    """There is a reading or a datasheet to go by."""
    reports_while_unknown: float
    cap_size: float
    """The only hint of the unit while every cost is 0."""
    least_size: float
    """Noise and drift go by a cost's size, but do not vanish where the costs pass through 0."""
    noise_variance: float
    """Relative to a cost's size, as is `drift_variance`."""
    noise_weight: float
    bias: float
    drift_variance: float
    outlier_run: float
    """Outliers in a row, with their sign. `own_outlier_run` counts each rung's own."""
    own_outlier_run: PerRung
    count: PerRung
    mean: PerRung
    """Predicted where `count` is 0, and then `prediction_error` is its standard error."""
    prediction_error: PerRung
    overshoots: PerRung
    expected_to_fit: PerRung
    """Readings, of which `overshoots` did not fit. Outliers count here, so a meter that gives
    nothing else cannot make a level look safe."""

    def size(self, rung: int) -> float:
        size = abs(self.mean[rung]) + self.least_size
        return size if size > NEGLIGIBLE else self.cap_size or 1.0

    def deviations(self, rung: int) -> tuple[float, float]:
        """Of one reading around the true mean, and of our estimate of that mean."""
        size, count = self.size(rung), self.count[rung]
        noise = size * (sqrt(self.noise_variance) if self.noise_weight else tuned.PRIOR_COST_NOISE)
        error = noise / sqrt(count) if count else hypot(noise, self.prediction_error[rung])
        return noise, hypot(error, size * sqrt(self.drift_variance))

    def chance_over(self, rung: int, room: float, width: float | None = None) -> float:
        """That a reading exceeds its estimate by more than `room`."""
        if width is None:
            width = hypot(*self.deviations(rung))
        chance = erfc(room / width / ROOT_TWO) / 2 if width else float(room < 0)
        if overshoots := self.overshoots[rung]:
            return max(chance, lowest_rate(overshoots, self.expected_to_fit[rung]))
        return chance

    def often_overshoots(self, rung: int, risk: float) -> bool:
        """By its plain counts, rounded, with no allowance for chance."""
        return self.overshoots[rung] > 0.5 + risk * self.expected_to_fit[rung]

    def note_unknown(self) -> None:
        self.reports_while_unknown += 1

    def learn(self, setup: Setup, arm: int, cost: float, cap: float, *, is_retest: bool) -> None:
        rung, self.cap_size = setup.ladder.rung_of[arm], abs(cap)
        predicted = setup.ladder.at_level(self.mean, arm)
        at_rung = cost + (self.mean[rung] - predicted) if self.known else cost
        if not any(self.count):
            self._replace(setup, rung, at_rung, 1)
            return
        error, (noise, mean_error) = cost - predicted, self.deviations(rung)
        width = hypot(noise, mean_error)
        if passed := is_retest and cost <= cap:  # The rate is kept, with less confidence.
            self.overshoots[rung] *= tuned.KEPT_AFTER_RETEST
            self.expected_to_fit[rung] *= tuned.KEPT_AFTER_RETEST
        if predicted + tuned.CONFIDENCE * width <= cap:
            self.overshoots[rung] += (cost > cap) - self.overshoots[rung] / LONG_MEMORY
            self.expected_to_fit[rung] += 1 - self.expected_to_fit[rung] / LONG_MEMORY
        disproved = passed and predicted > cap and not self.count[rung]
        is_far = abs(error) > tuned.OUTLIER_DEVIATIONS * width
        if disproved or (is_far and abs(error) > tuned.LEAST_OUTLIER * self.size(rung)):
            self._learn_outlier(setup, rung, at_rung, is_retest)
            return
        self.outlier_run = self.own_outlier_run[rung] = 0.0
        if self.count[rung]:
            self._refine(setup, rung, error, noise, width)
        else:
            self._replace(setup, rung, at_rung, 1)

    def forget(self, setup: Setup, share: float) -> None:
        """A rung that is left with under half a reading is untried again."""
        untried, kept = self.count.count(0), 1 - share
        self.noise_weight *= kept
        self.overshoots = [count * kept for count in self.overshoots]
        self.expected_to_fit = [count * kept for count in self.expected_to_fit]
        self.count = [count * kept if count * kept >= 0.5 else 0.0 for count in self.count]
        if self.count.count(0) != untried:
            self.predict_untried(setup)

    def predict_untried(self, setup: Setup) -> None:
        self.known = any(self.count) or setup.datasheet is not None
        if self.known:
            self.reports_while_unknown = 0.0
            self.mean, self.prediction_error = predict(setup, self.count, self.mean, self.cap_size)
            lowest = min(self.mean)
            self.least_size = max(tuned.LEAST_OUTLIER * (max(self.mean) - lowest), -lowest)

    def adopt(
        self, setup: Setup, counts: list[float], totals: list[float], noise: tuple[float, float]
    ) -> None:
        """Start from each rung's readings and their sum, and the noise's variance and weight."""
        self.noise_variance, self.noise_weight = noise
        self.mean = [count and total / count for total, count in zip(totals, counts, strict=True)]
        self.count = [count and clamp(count, 1.0, LONG_MEMORY) for count in counts]
        self.expected_to_fit = list(self.count)
        self.predict_untried(setup)

    def _replace(self, setup: Setup, rung: int, cost: float, count: float) -> None:
        self.mean[rung], self.count[rung], self.own_outlier_run[rung] = cost, count, 0.0
        self.predict_untried(setup)

    def _learn_outlier(self, setup: Setup, rung: int, cost: float, is_retest: bool) -> None:
        expected, count, own_runs = self.mean[rung], self.count[rung], self.own_outlier_run
        sign, most = copysign(1, cost - expected), tuned.LARGEST_FACTOR
        self.outlier_run = sign * (max(sign * self.outlier_run, 0) + 1)
        own_runs[rung] = sign * (max(sign * own_runs[rung], 0) + 1)
        factor = clamp(cost / expected, 1 / most, most) if expected > 0 else 1.0
        needed = tuned.CONFIRMATIONS + int(abs(log(factor)))
        # A high reading at a barely known rung says nothing of the others: an amplifier may start.
        throughout = abs(self.outlier_run) >= needed and (count >= FEW_READINGS or sign < 0)
        # A prediction from a single reading is a guess, so a retest that beats it refutes nothing.
        tried = len(self.count) - self.count.count(0)
        refuted = is_retest and sign < 0 and (count > 0 or tried > 1)
        if overturned := throughout or refuted:
            self.count, self.own_outlier_run = [0.0] * len(own_runs), [0.0] * len(own_runs)
            self.noise_variance = self.noise_weight = 0.0
        if overturned or abs(own_runs[rung]) >= needed or (is_retest and not count):
            self.outlier_run = self.bias = self.drift_variance = 0.0
            self._replace(setup, rung, cost, 1 if is_retest else tuned.CONFIRMATIONS)

    def _refine(self, setup: Setup, rung: int, error: float, noise: float, width: float) -> None:
        size, count = self.size(rung), self.count[rung]
        self.noise_weight = at_most(self.noise_weight + 1, LONG_MEMORY)
        observed = (error / size) ** 2 * count / (count + 1)
        self.noise_variance += (observed - self.noise_variance) / self.noise_weight
        if error and width:
            own_variance = (noise / size) ** 2 * (1 + 1 / count)
            error -= self._follow_drift(error / size, width / size, own_variance) * size
        self.count[rung] = at_most(count + 1, LONG_MEMORY)
        self.mean[rung] += error / self.count[rung]
        if count <= FEW_READINGS and not all(self.count):  # Later ones hardly move a prediction.
            self.predict_untried(setup)

    def _follow_drift(self, error: float, width: float, own_variance: float) -> float:
        """A Kalman filter on the device's scale. Returns how far it moved, as a share."""
        limit = tuned.OUTLIER_DEVIATIONS
        self.bias += (clamp(error / width, -limit, limit) - self.bias) / tuned.SHORT_MEMORY
        self.drift_variance += (width * self.bias**2) ** 2  # While errors keep one sign.
        gain = self.drift_variance / (self.drift_variance + own_variance + NEGLIGIBLE)
        self.drift_variance *= 1 - gain
        shift, least_size = gain * error, self.least_size
        self.mean = [mean + shift * (abs(mean) + least_size) for mean in self.mean]
        return shift
