"""95% confidence intervals for a mean, and for the difference between two."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, variance
from typing import NamedTuple

_Z = NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    mean: float
    half_width: float

    @property
    def is_told_from_zero(self) -> bool:
        return abs(self.mean) > self.half_width


def mean_of(values: Sequence[float]) -> Estimate:
    error = math.sqrt(variance(values) / len(values))
    return Estimate(fmean(values), student_t(len(values) - 1) * error)


def difference(first: Sequence[float], second: Sequence[float]) -> Estimate:
    """The wider of Welch's and Student's errors, with the smaller set's degrees of freedom.

    Welch's alone is too narrow when a small set happens to lack the fleet's few costly devices.
    """
    sets = first, second
    pooled = sum(variance(x) * (len(x) - 1) for x in sets) / (len(first) + len(second) - 2)
    squares = sum(variance(x) / len(x) for x in sets), sum(pooled / len(x) for x in sets)
    error = math.sqrt(max(squares))
    degrees = min(len(first), len(second)) - 1
    return Estimate(fmean(first) - fmean(second), student_t(degrees) * error)


def student_t(degrees: int) -> float:
    """Fisher's expansion of the 97.5% point. It is right to two decimals from 7 degrees on."""
    z = _Z
    return z + (z**3 + z) / (4 * degrees) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * degrees**2)
