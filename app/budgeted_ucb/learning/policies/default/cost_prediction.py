"""Predicts the costs of the rungs that have no readings, from those that have."""

from functools import lru_cache
from itertools import compress, pairwise
from math import inf
from typing import NamedTuple

from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.ladder import Ladder, ladder_of
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, flushed


class Setup(NamedTuple):
    ladder: Ladder
    datasheet: list[float] | None
    """For each rung."""


@lru_cache(maxsize=256)
def setup_of(levels: tuple[float, ...], costs: tuple[float, ...] | None) -> Setup:
    ladder = ladder_of(levels)
    return Setup(ladder, list(map(flushed, ladder.at_rungs(costs))) if costs else None)


def predict(
    setup: Setup, counts: list[float], means: list[float], cap_size: float
) -> tuple[list[float], list[float]]:
    """Every rung's cost and its error. A shape is scaled to the readings, and bent to meet them."""
    (ladder, datasheet), positions = setup, setup.ladder.positions
    shape = datasheet or ladder.heights
    tried = list(compress(ladder.rungs, counts))
    if not tried:
        return list(shape), [tuned.PRIOR_COST_NOISE * (max(shape) - min(shape))] * len(shape)
    costs, errors, first, last = list(means), [0.0] * len(shape), tried[0], tried[-1]
    measured = sorted(compress(means, counts))
    size = at_least(measured[-1], -measured[0]) or cap_size
    scale = _ratio(shape, tried, costs) if datasheet else _slope(shape, first, last, costs, size)
    covered = positions[last] - positions[first] + 1 / len(shape)
    least = measured[0] / tuned.TOP_OVER_BOTTOM if measured[0] > 0 and not datasheet else -inf
    reach = max(last - first, int(tuned.LEAST_REACH * len(shape)), 1)
    flat_error = tuned.FLAT_ERROR * size

    for edge, beyond in ((first, range(first)), (last, range(last + 1, len(shape)))):
        edge_cost, edge_shape, edge_position = costs[edge], shape[edge], positions[edge]
        for rung in beyond:
            cost = edge_cost + scale * (shape[rung] - edge_shape)
            costs[rung] = cost = least if cost < least else cost
            distance, step = abs(positions[rung] - edge_position), cost - edge_cost
            factor = 1.0 if datasheet else tuned.EXTRAPOLATION + distance / covered
            errors[rung] = tuned.STEP_ERROR * factor * abs(step) + flat_error * distance
            if not datasheet and step >= 0 and not -reach <= rung - edge <= reach:
                errors[rung] += tuned.UNKNOWN_COST_ERROR * size
            elif datasheet and 0 < cost < tuned.RELATIVE_ERROR_BELOW * edge_cost:
                errors[rung] *= cost / (tuned.RELATIVE_ERROR_BELOW * edge_cost)
    for below, above in pairwise(tried):
        for rung in range(below + 1, above):
            share = (positions[rung] - positions[below]) / (positions[above] - positions[below])
            from_below = costs[below] + scale * (shape[rung] - shape[below])
            from_above = costs[above] + scale * (shape[rung] - shape[above])
            cost = from_below + share * (from_above - from_below)
            costs[rung] = cost = least if cost < least else cost
            nearest = above if share > 0.5 else below
            distance, step = abs(positions[rung] - positions[nearest]), cost - costs[nearest]
            errors[rung] = tuned.STEP_ERROR * abs(step) + flat_error * distance
    return costs, errors


def _ratio(datasheet: list[float], tried: list[int], costs: list[float]) -> float:
    found = sum([costs[rung] for rung in tried])
    if found <= 0 or min(datasheet) <= 0:
        return 1.0
    return found / sum([datasheet[rung] for rung in tried])


def _slope(heights: list[float], first: int, last: int, costs: list[float], size: float) -> float:
    if (apart := heights[last] - heights[first]) > NEGLIGIBLE:
        return (costs[last] - costs[first]) / apart
    rise = tuned.TOP_OVER_BOTTOM - 1
    return rise * size / (1 + rise * heights[first])
