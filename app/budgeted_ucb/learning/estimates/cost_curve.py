"""Predicts every level's next cost reading from the levels that have been measured."""

from bisect import bisect_right
from itertools import accumulate
from math import exp, hypot, inf, log, sqrt
from statistics import NormalDist

from budgeted_ucb.learning.estimates.costs import Costs
from budgeted_ucb.learning.estimates.curve import Points, Roughness, Slope, fit, spread_out
from budgeted_ucb.learning.record import column
from budgeted_ucb.learning.settings import DeviceSettings

# Roughness is in units of the cost range across all levels.
SHAPES = (
    Roughness(bend=0.01, jag=1e-6, prior=0.3),  # straight, or just as guessed
    Roughness(bend=1.0, jag=1e-4, prior=0.5),  # gently curved
    Roughness(bend=10.0, jag=0.02, prior=0.19),  # steep, as for levels in dBm
    Roughness(bend=1.0, jag=2.0, prior=0.01),  # an amplifier switches in
)
SLOPE_OF_A_GUESS = Slope(mean=1.0, variance=0.06)
SLOPE_UNGUESSED = Slope(mean=1.0, variance=1.0)
# With one cost known, the range is taken to be this many times that cost. A radio's is 0.2 to 10.
RANGE_FROM_ONE_COST = 4.0
# How far off a datasheet may be, as a share of its range, until a reading anchors it.
DATASHEET_DOUBT = 0.03
# Climbing may always cover this share of the levels, or else double the span measured so far.
FIRST_STEP = 0.1

# Noise as a share of the cost, until some level has been read twice.
ASSUMED_NOISE = 0.03
# A level's own noise counts as much as the pooled noise once it has this many readings.
POOLING = 30
# Student's t is wider than a normal by about 1 + this / readings.
FEW_READINGS = 2.0
# A level may fit if it would with its mean this many standard errors lower.
HOPEFULNESS = 1.5
# With this many levels measured, the curve is trusted beyond them until this many readings.
POINTS_OF_A_CURVE = 3
READINGS_TO_WONDER = 100
# Differences this small beside the cost are rounding, not noise.
ROUNDING = 1e-9


def margin(settings: DeviceSettings) -> float:
    """How many standard deviations under the cap a cost must be to be `safe`."""
    return -NormalDist().inv_cdf(settings.risk)


def refit(costs: Costs, settings: DeviceSettings) -> None:
    costs.news = 0.0
    arms = range(len(settings.levels))
    measured = [arm for arm in arms if costs.count[arm]]
    guessed = costs.guess[-1] > costs.guess[0] or (settings.costs is not None and not measured)
    costs.known = float(guessed or bool(measured))
    if not costs.known:
        return
    positions = spread_out(costs.guess if guessed else settings.levels)
    if measured:
        estimates, errors = _fit(costs, measured, positions, guessed)
    else:
        estimates = list(costs.guess)
        errors = [DATASHEET_DOUBT * (estimates[-1] - estimates[0])] * len(arms)
    costs.reach = arms[-1] if guessed else _reach(measured, positions)
    noises = _noises(costs, estimates) if measured else [0.0] * len(arms)
    headroom = margin(settings)
    costs.estimate = column(estimates)
    costs.width = column(map(hypot, noises, errors))
    costs.hope = column(
        estimates[arm]
        + min(costs.set_aside[arm], 0)
        - HOPEFULNESS * errors[arm]
        + headroom * noises[arm]
        for arm in arms
    )
    # However steep the prediction, the next untried level might cost little more than the last.
    worth_checking = len(measured) < POINTS_OF_A_CURVE or sum(costs.count) >= READINGS_TO_WONDER
    if measured and measured[-1] < arms[-1] and worth_checking:
        top = measured[-1]
        costs.hope[top + 1] = min(costs.hope[top + 1], (estimates[top] + estimates[top + 1]) / 2)


def _fit(
    costs: Costs, measured: list[int], positions: list[float], guessed: bool
) -> tuple[list[float], list[float]]:
    """Each level's mean cost and the standard error of that mean."""
    noises = _noises(costs, list(costs.mean))
    origin = costs.mean[measured[0]]
    scale = _range(costs, measured, positions, noises, guessed)
    values = [(mean - origin) / scale for mean in costs.mean]
    variances = [
        (noise / scale) ** 2 / count if count else inf
        for noise, count in zip(noises, costs.count, strict=True)
    ]
    slope = SLOPE_OF_A_GUESS if guessed else SLOPE_UNGUESSED
    means, variances = fit(Points(positions, values, variances), slope, SHAPES)
    estimates = [origin + scale * mean for mean in means]
    errors = [scale * sqrt(variance) for variance in variances]
    for arm in measured:
        if noises[arm] <= ROUNDING * abs(costs.mean[arm]):  # Exact, so an equal cap must fit.
            estimates[arm], errors[arm] = costs.mean[arm], 0.0
    top = measured[-1]
    estimates[top:] = accumulate(estimates[top:], max)
    return estimates, errors


def _range(
    costs: Costs, measured: list[int], positions: list[float], noises: list[float], guessed: bool
) -> float:
    """Roughly how much more the top level costs than the bottom one."""
    low, high = measured[0], measured[-1]
    if guessed:
        expected = sum(costs.guess[arm] for arm in measured)
        found = sum(costs.mean[arm] for arm in measured)
        ratio = found / expected if costs.guess[0] > 0 and found > 0 else 1.0
        size = ratio * (costs.guess[-1] - costs.guess[0])
    elif positions[high] > positions[low]:
        rise = hypot(costs.mean[high] - costs.mean[low], noises[high], noises[low])
        size = rise / (positions[high] - positions[low])
    else:
        size = RANGE_FROM_ONE_COST * abs(costs.mean[low])
    return min(max(size, ROUNDING * max(map(abs, costs.mean)), 1e-100), 1e100)


def _reach(measured: list[int], positions: list[float]) -> int:
    """Steps are measured both by value and by rank, since either may be what cost follows."""

    def furthest(places: list[float]) -> int:
        low, top = places[measured[0]], places[measured[-1]]
        return bisect_right(places, top + max(FIRST_STEP, top - low) + ROUNDING) - 1

    return max(
        min(furthest(positions), furthest(spread_out(range(len(positions))))), measured[-1] + 1
    )


def _noises(costs: Costs, means: list[float]) -> list[float]:
    """Each level's noise: its own, pooled with the others' as constant or as proportional."""
    total = sum(costs.scatter_count)
    if not total:
        return [ASSUMED_NOISE * abs(mean) for mean in means]
    seen = [
        (count, scatter, cost)
        for count, scatter, cost in zip(costs.scatter_count, costs.scatter, costs.mean, strict=True)
        if count
    ]
    constant = sum(count * scatter for count, scatter, _ in seen) / total
    relative = share = 0.0
    if constant > 0 and min(cost for _, _, cost in seen) > 1e-100:
        relative = sum(count * scatter / cost / cost for count, scatter, cost in seen) / total
        typical = sum(count * log(cost) for count, _, cost in seen) / total
        log_odds = 1 + total / 2 * (log(constant) - log(max(relative, 1e-300)) - 2 * typical)
        share = 1 / (1 + exp(min(-log_odds, 50)))
    caution = 1 + FEW_READINGS / total
    pooled = [share * relative * mean * mean + (1 - share) * constant for mean in means]
    return [
        caution * sqrt((POOLING * shared + count * own) / (POOLING + count))
        for shared, own, count in zip(pooled, costs.scatter, costs.scatter_count, strict=True)
    ]
