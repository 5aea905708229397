"""A smooth curve across the rungs, learned one reading at a time.

It is a Gaussian process, kept as a Kalman filter, so every reading takes the same work. Variances
are in the square of a unit that the caller may change at any time.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, starmap
from math import exp, sqrt
from operator import mul, sub

from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default.arithmetic import towards
from budgeted_ucb.learning.record import PerPairOfRungs, PerRung, Record

# Before any reading, the top rung is expected to be this many units better than the bottom one.
RISE = 0.55
# How the curve may differ from that: as a whole, in bends about WIDTH wide, and rung by rung.
SHIFT_VARIANCE = 0.17
BEND_VARIANCE = 0.065
BEND_WIDTH = 0.26
JAG_VARIANCE = 0.002


@dataclass(slots=True)
class Curve(Record):
    """A rung's estimate is `fitted` + unit × `tilt`."""

    fitted: PerRung
    tilt: PerRung
    """What the readings have left of the expected rise."""
    covariance: PerPairOfRungs

    def surprise(self, ladder: Ladder, arm: int, reading: float, unit: float) -> float:
        """In units."""
        error = reading - ladder.at_level(self.fitted, arm)
        return error / unit - ladder.at_level(self.tilt, arm)

    def variance(self, ladder: Ladder, arm: int) -> float:
        return max(self.covariance[ladder.own_pairs[ladder.rung_of[arm]]], 0.0)

    def learn(self, ladder: Ladder, arm: int, reading: float, noise_variance: float) -> None:
        covariance = self.covariance
        spread = sqrt(self.variance(ladder, arm) + noise_variance)
        pull = [covariance[pair] / spread for pair in ladder.pairs_of[ladder.rung_of[arm]]]
        error = (reading - ladder.at_level(self.fitted, arm)) / spread
        lean = ladder.at_level(self.tilt, arm) / spread
        for rung, share in enumerate(pull):
            self.fitted[rung] += error * share
            self.tilt[rung] -= lean * share
        explained = starmap(mul, combinations_with_replacement(pull, 2))  # As in `ladder.pairs`.
        self.covariance = list(map(sub, covariance, explained))

    def forget(self, ladder: Ladder, share: float, top: float) -> None:
        """Go this share of the way back to a curve that rises to `top`, and to its doubts."""
        tilt, covariance = _prior(ladder)
        self.fitted = towards(self.fitted, [top] * len(tilt), share)
        self.tilt = towards(self.tilt, tilt, share)
        self.covariance = towards(self.covariance, covariance, share)


@lru_cache(maxsize=256)
def _prior(ladder: Ladder) -> tuple[list[float], list[float]]:
    def covariance(first: int, second: int) -> float:
        apart = abs(ladder.positions[first] - ladder.positions[second]) / BEND_WIDTH
        bend = BEND_VARIANCE * (1 + apart) * exp(-apart)  # Matérn's, of order 3/2.
        return SHIFT_VARIANCE + bend + JAG_VARIANCE * (first == second)

    tilt = [RISE * (position - 1) for position in ladder.positions]
    return tilt, [covariance(*pair) for pair in ladder.pairs]
