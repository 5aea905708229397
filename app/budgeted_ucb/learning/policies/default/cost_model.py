"""What each level costs: its own mean, moved with all the others when the device drifts.

A reading far from its prediction is an outlier, and is ignored until more readings confirm it.
If they come from one level, its mean starts again. If they come from any level, all the means do.
"""

from dataclasses import dataclass
from math import copysign, erfc, hypot, log, sqrt

from budgeted_ucb.learning.clamping import at_most, clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, lowest_rate
from budgeted_ucb.learning.policies.default.cost_prediction import predict
from budgeted_ucb.learning.policies.default.ladder import Ladder
from budgeted_ucb.learning.policies.default.parameters import FEW_READINGS, LONG_MEMORY
from budgeted_ucb.learning.record import Column, Record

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
    """Outliers in a row, with their sign. `own_outlier_run` counts each level's own."""
    own_outlier_run: Column
    count: Column
    mean: Column
    """Predicted where `count` is 0, and then `prediction_error` is its standard error."""
    prediction_error: Column
    overshoots: Column
    expected_to_fit: Column
    """Readings, of which `overshoots` did not fit. Outliers count here, so a meter that gives
    nothing else cannot make a level look safe."""

    def size(self, arm: int) -> float:
        size = abs(self.mean[arm]) + self.least_size
        return size if size > NEGLIGIBLE else self.cap_size or 1.0

    def deviations(self, arm: int) -> tuple[float, float]:
        """Of one reading around the true mean, and of our estimate of that mean."""
        size, count = self.size(arm), self.count[arm]
        noise = size * (sqrt(self.noise_variance) if self.noise_weight else tuned.PRIOR_COST_NOISE)
        error = noise / sqrt(count) if count else hypot(noise, self.prediction_error[arm])
        return noise, hypot(error, size * sqrt(self.drift_variance))

    def chance_over(self, arm: int, room: float, width: float | None = None) -> float:
        """That a reading exceeds its estimate by more than `room`."""
        if width is None:
            width = hypot(*self.deviations(arm))
        chance = erfc(room / width / ROOT_TWO) / 2 if width else float(room < 0)
        # A coarse or spiky meter exceeds the cap more often than a normal curve predicts.
        if overshoots := self.overshoots[arm]:
            return max(chance, lowest_rate(overshoots, self.expected_to_fit[arm]))
        return chance

    def often_overshoots(self, arm: int, risk: float) -> bool:
        """By its plain counts, rounded, with no allowance for chance."""
        return self.overshoots[arm] > 0.5 + risk * self.expected_to_fit[arm]

    def learn(self, ladder: Ladder, arm: int, cost: float, cap: float, *, is_retest: bool) -> None:
        predicted, self.cap_size = self.mean[arm], abs(cap)
        if not any(self.count):
            self._replace(ladder, arm, cost, 1)
            return
        error, (noise, mean_error) = cost - predicted, self.deviations(arm)
        width = hypot(noise, mean_error)
        # Old overshoots must not shut a level out for good, so a retest that fits weakens them.
        if passed := is_retest and cost <= cap:
            self.overshoots[arm] *= tuned.KEPT_AFTER_RETEST
            self.expected_to_fit[arm] *= tuned.KEPT_AFTER_RETEST
        if predicted + tuned.CONFIDENCE * width <= cap:
            self.overshoots[arm] += (cost > cap) - self.overshoots[arm] / LONG_MEMORY
            self.expected_to_fit[arm] += 1 - self.expected_to_fit[arm] / LONG_MEMORY
        disproved = passed and predicted > cap and not self.count[arm]
        is_far = abs(error) > tuned.OUTLIER_DEVIATIONS * width
        if disproved or (is_far and abs(error) > tuned.LEAST_OUTLIER * self.size(arm)):
            self._learn_outlier(ladder, arm, cost, is_retest)
            return
        self.outlier_run = self.own_outlier_run[arm] = 0.0
        if self.count[arm]:
            self._refine(ladder, arm, error, noise, width)
        else:
            self._replace(ladder, arm, cost, 1)

    def forget(self, ladder: Ladder, share: float) -> None:
        """A level that is left with under half a reading is untried again."""
        untried, kept = self.count.count(0), 1 - share
        self.noise_weight *= kept
        self.overshoots = [count * kept for count in self.overshoots]
        self.expected_to_fit = [count * kept for count in self.expected_to_fit]
        self.count = [count * kept if count * kept >= 0.5 else 0.0 for count in self.count]
        if self.count.count(0) != untried:
            self.predict_untried(ladder)

    def predict_untried(self, ladder: Ladder) -> None:
        self.known = any(self.count) or ladder.datasheet is not None
        if self.known:
            self.reports_while_unknown = 0.0
            self.mean, self.prediction_error = predict(ladder, self.count, self.mean, self.cap_size)
            lowest = min(self.mean)
            self.least_size = max(tuned.LEAST_OUTLIER * (max(self.mean) - lowest), -lowest)

    def _replace(self, ladder: Ladder, arm: int, cost: float, count: float) -> None:
        self.mean[arm], self.count[arm], self.own_outlier_run[arm] = cost, count, 0.0
        self.predict_untried(ladder)

    def _learn_outlier(self, ladder: Ladder, arm: int, cost: float, is_retest: bool) -> None:
        expected, count, own_runs = self.mean[arm], self.count[arm], self.own_outlier_run
        sign, most = copysign(1, cost - expected), tuned.LARGEST_FACTOR
        self.outlier_run = sign * (max(sign * self.outlier_run, 0) + 1)
        own_runs[arm] = sign * (max(sign * own_runs[arm], 0) + 1)
        factor = clamp(cost / expected, 1 / most, most) if expected > 0 else 1.0
        # A meter can spike twice in a row, so a wilder reading needs more confirmations.
        needed = tuned.CONFIRMATIONS + int(abs(log(factor)))
        # A high reading at a barely known level says nothing of the others: an amplifier may start.
        throughout = abs(self.outlier_run) >= needed and (count >= FEW_READINGS or sign < 0)
        # A prediction from a single reading is a guess, so a retest that beats it refutes nothing.
        tried = len(self.count) - self.count.count(0)
        refuted = is_retest and sign < 0 and (count > 0 or tried > 1)
        if overturned := throughout or refuted:
            self.count, self.own_outlier_run = [0.0] * len(own_runs), [0.0] * len(own_runs)
            self.noise_variance = self.noise_weight = 0.0
        if overturned or abs(own_runs[arm]) >= needed or (is_retest and not count):
            self.outlier_run = self.bias = self.drift_variance = 0.0
            self._replace(ladder, arm, cost, 1 if is_retest else tuned.CONFIRMATIONS)

    def _refine(self, ladder: Ladder, arm: int, error: float, noise: float, width: float) -> None:
        size, count = self.size(arm), self.count[arm]
        self.noise_weight = at_most(self.noise_weight + 1, LONG_MEMORY)
        observed = (error / size) ** 2 * count / (count + 1)
        self.noise_variance += (observed - self.noise_variance) / self.noise_weight
        if error and width:
            own_variance = (noise / size) ** 2 * (1 + 1 / count)
            error -= self._follow_drift(error / size, width / size, own_variance) * size
        self.count[arm] = at_most(count + 1, LONG_MEMORY)
        self.mean[arm] += error / self.count[arm]
        # Later readings hardly move a prediction, and none does much to a datasheet's.
        if count < FEW_READINGS and not (ladder.datasheet or all(self.count)):
            self.predict_untried(ladder)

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
