"""Fits a curve across the levels, so that each level borrows evidence from its neighbours.

The curve is a Gaussian process: a line whose slope wanders (`bend`) and whose value jumps from one
level to the next (`jag`). Being Markov, it is fitted in O(K) by a Kalman smoother run along the
levels (Durbin and Koopman, Time Series Analysis by State Space Methods). Several roughnesses are
averaged by their likelihood, so a straight link is pooled hard and a peaked one hardly at all.

Callers scale positions to 0..1 and values to about 1, which keeps units out of the constants.
"""

from collections.abc import Sequence
from math import exp, inf, log
from typing import NamedTuple

# The prior variance of the first level's value: wide enough to say nothing.
VAGUE = 100.0
# Stands in for an exact reading, and keeps the recursions well conditioned.
SMALLEST_VARIANCE = 1e-10
# A roughness this much less likely than the best is not worth a backward pass.
NEGLIGIBLE_WEIGHT = 0.02
# With many levels, those within this share of the range count as looked at together.
NEIGHBOURHOOD = 1 / 20


class Roughness(NamedTuple):
    bend: float
    jag: float
    prior: float


class Points(NamedTuple):
    """One entry for each level. An infinite variance marks a level without data."""

    positions: Sequence[float]
    values: Sequence[float]
    variances: Sequence[float]


class Slope(NamedTuple):
    """What the slope at the first level is expected to be, before any data."""

    mean: float
    variance: float


# For each level: step from the last, predicted value, its variance and its covariance with the
# slope, the reading's surprise, and the surprise's precision (0 without data).
_Step = tuple[float, float, float, float, float, float]


def nearby(values: Sequence[float], arm: int) -> Sequence[float]:
    reach = int(len(values) * NEIGHBOURHOOD)
    return values[max(0, arm - reach) : arm + reach + 1]


def spread_out(values: Sequence[float]) -> list[float]:
    """Ascending values mapped on to 0..1."""
    span = values[-1] - values[0]
    return [(value - values[0]) / span if span else 0.0 for value in values]


def fit(
    points: Points, slope: Slope, candidates: Sequence[Roughness]
) -> tuple[list[float], list[float]]:
    """The curve's mean and variance at every level."""
    passes = [_forward(points, slope, roughness) for roughness in candidates]
    best = max(evidence for evidence, _ in passes)
    total = 0.0
    means, squares = [0.0] * len(points.values), [0.0] * len(points.values)
    for evidence, steps in passes:
        weight = exp(evidence - best)
        if weight >= NEGLIGIBLE_WEIGHT:
            total += weight
            _add_smoothed(steps, weight, means, squares)
    means = [mean / total for mean in means]
    return means, [max(0.0, sq / total - m * m) for m, sq in zip(means, squares, strict=True)]


def _forward(points: Points, slope: Slope, roughness: Roughness) -> tuple[float, list[_Step]]:
    """Filter from the lowest level up. Returns the log evidence for this roughness, too."""
    bend, jag = roughness.bend, roughness.jag / len(points.values)
    value, trend, last = 0.0, slope.mean, 0.0
    value_var, cross, trend_var = VAGUE, 0.0, slope.variance
    misfit = 0.0
    steps = []
    for position, reading, variance in zip(*points, strict=True):
        step, last = position - last, position
        wander = bend * step
        value += trend * step
        value_var += step * (2 * cross + step * (trend_var + wander / 3)) + jag
        cross += step * (trend_var + wander / 2)
        trend_var += wander
        if variance == inf:
            steps.append((step, value, value_var, cross, 0.0, 0.0))
            continue
        surprise, precision = reading - value, 1 / (value_var + variance + SMALLEST_VARIANCE)
        steps.append((step, value, value_var, cross, surprise, precision))
        pull, kept = surprise * precision, (variance + SMALLEST_VARIANCE) * precision
        misfit += surprise * pull - log(precision)
        value += value_var * pull
        trend += cross * pull
        trend_var -= cross * cross * precision
        value_var *= kept
        cross *= kept
    return log(roughness.prior) - misfit / 2, steps


def _add_smoothed(
    steps: list[_Step], weight: float, means: list[float], squares: list[float]
) -> None:
    """Smooth from the top level down, adding weighted moments. r and n are Durbin and Koopman's."""
    r1 = r2 = n11 = n12 = n22 = 0.0
    for arm in range(len(steps) - 1, -1, -1):
        step, value, value_var, cross, surprise, precision = steps[arm]
        if precision:
            kept, gain = 1 - value_var * precision, cross * precision
            r1 = surprise * precision + kept * r1 - gain * r2
            n11 = precision + kept * (kept * n11 - 2 * gain * n12) + gain * gain * n22
            n12 = kept * n12 - gain * n22
        mean = value + value_var * r1 + cross * r2
        variance = value_var * (1 - value_var * n11 - 2 * cross * n12) - cross * cross * n22
        means[arm] += weight * mean
        squares[arm] += weight * (variance + mean * mean)
        r2 += step * r1
        n22 += step * (2 * n12 + step * n11)
        n12 += step * n11
