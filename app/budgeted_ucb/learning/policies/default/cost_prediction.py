"""Predicts the costs of the rungs that have no readings, from those that have."""

from functools import lru_cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

from budgeted_ucb.learning.ladder import Ladder, ladder_of
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, workable

# How far off a reading or a datasheet is taken to be, until readings show their own noise.
ASSUMED_NOISE = 0.02
# With one cost and no datasheet, the top rung is guessed to cost this many times the bottom one.
TOP_OVER_BOTTOM = 3.6
# A prediction's error as a share of its step from the nearest reading. Beyond the readings it is
# twice that and grows with the distance, unless a datasheet gives the shape.
STEP_ERROR = 0.3
# Even a flat prediction may be out by this share of the cost, over the whole ladder.
FLAT_ERROR = 0.08
# With no datasheet, a step up may at most double the span that has been tried. Beyond that a cost
# is as good as unknown: it may be out by this many times its size.
OUT_OF_REACH = 100


class Setup(NamedTuple):
    ladder: Ladder
    datasheet: list[float] | None
    """For each rung."""


@lru_cache(maxsize=256)
def setup_of(levels: tuple[float, ...], costs: tuple[float, ...] | None) -> Setup:
    ladder = ladder_of(levels)
    return Setup(ladder, list(map(workable, ladder.at_rungs(costs))) if costs else None)


def predict(
    setup: Setup, counts: list[float], costs: list[float], errors: list[float], cap_size: float
) -> None:
    """Fills in `costs` and `errors`: a shape is scaled to the readings, and bent to meet them."""
    (ladder, datasheet), positions = setup, setup.ladder.positions
    shape = datasheet or ladder.heights
    tried = [rung for rung in ladder.rungs if counts[rung]]
    if not tried:
        costs[:] = shape
        errors[:] = [ASSUMED_NOISE * (max(shape) - min(shape))] * len(shape)
        return
    first, last = tried[0], tried[-1]
    size = max([abs(costs[rung]) for rung in tried]) or cap_size
    scale = _ratio(shape, tried, costs) if datasheet else _slope(shape, first, last, costs, size)
    covered = positions[last] - positions[first] + 1 / len(shape)
    least = min([costs[rung] for rung in tried])
    floor = least / TOP_OVER_BOTTOM if least > 0 and not datasheet else -inf  # Nothing is free.
    reach, flat_error = max(last - first, len(shape) // 10, 1), FLAT_ERROR * size

    def beyond(edge: int, rungs: range) -> None:
        for rung in rungs:
            cost = costs[edge] + scale * (shape[rung] - shape[edge])
            costs[rung] = cost = floor if cost < floor else cost
            distance = abs(positions[rung] - positions[edge])
            doubt = 1.0 if datasheet else 2 + distance / covered
            errors[rung] = STEP_ERROR * doubt * abs(cost - costs[edge]) + flat_error * distance
            if not datasheet and abs(rung - edge) > reach and cost >= costs[edge]:
                errors[rung] += OUT_OF_REACH * size

    def between(below: int, above: int) -> None:
        for rung in range(below + 1, above):
            share = (positions[rung] - positions[below]) / (positions[above] - positions[below])
            from_below = costs[below] + scale * (shape[rung] - shape[below])
            from_above = costs[above] + scale * (shape[rung] - shape[above])
            costs[rung] = max(from_below + share * (from_above - from_below), floor)
            nearest = above if share > 0.5 else below
            distance = abs(positions[rung] - positions[nearest])
            errors[rung] = STEP_ERROR * abs(costs[rung] - costs[nearest]) + flat_error * distance

    beyond(first, range(first))
    for below, above in pairwise(tried):
        between(below, above)
    beyond(last, range(last + 1, len(shape)))


def _ratio(datasheet: list[float], tried: list[int], costs: list[float]) -> float:
    found = sum([costs[rung] for rung in tried])
    if found <= 0 or min(datasheet) <= 0:
        return 1.0
    return found / sum([datasheet[rung] for rung in tried])


def _slope(heights: list[float], first: int, last: int, costs: list[float], size: float) -> float:
    if (apart := heights[last] - heights[first]) > NEGLIGIBLE:
        return (costs[last] - costs[first]) / apart
    rise = TOP_OVER_BOTTOM - 1
    return rise * size / (1 + rise * heights[first])
