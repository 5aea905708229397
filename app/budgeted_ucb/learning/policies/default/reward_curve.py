"""The mean reward as a Gaussian process over the rungs.

It is kept as a Kalman filter, so every reading takes the same work. Variances are in spans², and
the caller may change the span at any time.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, starmap
from math import exp, sqrt
from operator import mul, sub

from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import towards
from budgeted_ucb.learning.record import PerPairOfRungs, PerRung, Record


@dataclass(slots=True)
class RewardCurve(Record):
    """A rung's mean is `fitted` + span × `tilt`."""

    fitted: PerRung
    tilt: PerRung
    """What the readings have left of the prior's rise."""
    covariance: PerPairOfRungs

    def mean(self, ladder: Ladder, arm: int, span: float) -> float:
        return ladder.at_level(self.fitted, arm) + span * ladder.at_level(self.tilt, arm)

    def variance(self, ladder: Ladder, arm: int) -> float:
        return abs(self.covariance[ladder.own_pairs[ladder.rung_of[arm]]])

    def upper_bounds(self, ladder: Ladder, span: float, bonus: float) -> list[float]:
        """Each rung's mean, plus `bonus` times its standard deviation in spans."""
        covariance, rungs = self.covariance, zip(self.fitted, self.tilt, ladder.own_pairs)  # noqa: B905
        return [at + span * tilt + bonus * sqrt(abs(covariance[own])) for at, tilt, own in rungs]

    def learn(self, ladder: Ladder, arm: int, reading: float, noise_variance: float) -> None:
        fitted, tilts, covariance = self.fitted, self.tilt, self.covariance
        own = ladder.rung_of[arm]
        spread = sqrt(abs(covariance[ladder.own_pairs[own]]) + noise_variance)
        gains = [covariance[pair] / spread for pair in ladder.pairs_of[own]]
        error = (reading - ladder.at_level(self.fitted, arm)) / spread
        tilt = ladder.at_level(self.tilt, arm) / spread
        for rung, gain in enumerate(gains):
            fitted[rung] += error * gain
            tilts[rung] -= tilt * gain
        explained = starmap(mul, combinations_with_replacement(gains, 2))  # As in `ladder.pairs`.
        self.covariance = list(map(sub, covariance, explained))

    def forget(self, ladder: Ladder, share: float, top: float) -> None:
        """Go this share of the way back to the prior, which rises to `top`."""
        tilt, covariance = _prior(ladder)
        kept, gained = 1 - share, share * top
        self.fitted = [kept * fitted + gained for fitted in self.fitted]
        self.tilt = towards(self.tilt, tilt, share)
        self.covariance = towards(self.covariance, covariance, share)


@lru_cache(maxsize=256)
def _prior(ladder: Ladder) -> tuple[list[float], list[float]]:
    def covariance(first: int, second: int) -> float:
        apart = abs(ladder.positions[first] - ladder.positions[second]) / tuned.BEND_WIDTH
        bend = tuned.BEND_VARIANCE * (1 + apart) * exp(-apart)  # Matérn's, of order 3/2.
        return tuned.SHIFT_VARIANCE + bend + tuned.LEVEL_VARIANCE * (first == second)

    tilt = [tuned.PRIOR_RISE * (position - 1) for position in ladder.positions]
    return tilt, [covariance(*pair) for pair in ladder.pairs]
