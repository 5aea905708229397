"""Predicts the costs of the levels that have no readings, from those that have."""

from itertools import compress, pairwise
from math import inf, isclose

from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE
from budgeted_ucb.learning.policies.default.ladder import Ladder


def predict(
    ladder: Ladder, counts: list[float], means: list[float], cap_size: float
) -> tuple[list[float], list[float]]:
    """Every level's cost and its error, by arm."""
    order, datasheet = ladder.order, ladder.datasheet
    if ladder.is_in_order:
        tried, costs = list(compress(order, counts)), list(means)
        return costs, _fill_in(ladder, datasheet, tried, costs, cap_size)
    tried = [place for place, arm in enumerate(order) if counts[arm]]
    costs = [means[arm] for arm in order]
    errors = _fill_in(
        ladder, datasheet and [datasheet[arm] for arm in order], tried, costs, cap_size
    )
    return [costs[place] for place in ladder.place_of], [errors[place] for place in ladder.place_of]


def _fill_in(
    ladder: Ladder,
    datasheet: list[float] | None,
    tried: list[int],
    costs: list[float],
    cap_size: float,
) -> list[float]:
    """A shape is scaled to the readings, and bent to meet them. The lists are by place."""
    shape, positions = datasheet or ladder.heights, ladder.positions
    if not tried:
        costs[:] = shape
        return [tuned.PRIOR_COST_NOISE * (max(shape) - min(shape))] * len(shape)
    errors, first, last = [0.0] * len(shape), tried[0], tried[-1]
    measured = sorted([costs[place] for place in tried])
    size = at_least(measured[-1], -measured[0]) or cap_size
    scale = _ratio(shape, tried, costs) if datasheet else _slope(shape, first, last, costs, size)
    covered = positions[last] - positions[first] + 1 / len(shape)
    least = measured[0] / tuned.TOP_OVER_BOTTOM if measured[0] > 0 and not datasheet else -inf
    reach = max(last - first, int(tuned.LEAST_REACH * len(shape)), 1)
    flat_error = tuned.FLAT_ERROR * size

    for edge, beyond in ((first, range(first)), (last, range(last + 1, len(shape)))):
        edge_cost, edge_shape, edge_position = costs[edge], shape[edge], positions[edge]
        for place in beyond:
            cost = edge_cost + scale * (shape[place] - edge_shape)
            costs[place] = cost = least if cost < least else cost
            distance, step = abs(positions[place] - edge_position), cost - edge_cost
            factor = 1.0 if datasheet else tuned.EXTRAPOLATION + distance / covered
            errors[place] = tuned.STEP_ERROR * factor * abs(step) + flat_error * distance
            if not datasheet and step >= 0 and not -reach <= place - edge <= reach:
                errors[place] += tuned.UNKNOWN_COST_ERROR * size
            elif datasheet and 0 < cost < tuned.RELATIVE_ERROR_BELOW * edge_cost:
                errors[place] *= cost / (tuned.RELATIVE_ERROR_BELOW * edge_cost)
    for below, above in pairwise(tried):
        for place in range(below + 1, above):
            share = (positions[place] - positions[below]) / (positions[above] - positions[below])
            from_below = costs[below] + scale * (shape[place] - shape[below])
            from_above = costs[above] + scale * (shape[place] - shape[above])
            cost = from_below + share * (from_above - from_below)
            costs[place] = cost = least if cost < least else cost
            nearest = above if share > 0.5 else below
            distance, step = abs(positions[place] - positions[nearest]), cost - costs[nearest]
            errors[place] = tuned.STEP_ERROR * abs(step) + flat_error * distance
    # Readings that equal the datasheet were worked out from it, so it holds for the others too.
    if datasheet and all(isclose(costs[place], datasheet[place], rel_tol=1e-9) for place in tried):
        return [0.0] * len(shape)
    return errors


def _ratio(datasheet: list[float], tried: list[int], costs: list[float]) -> float:
    found = sum([costs[place] for place in tried])
    if found <= 0 or min(datasheet) <= 0:
        return 1.0
    return found / sum([datasheet[place] for place in tried])


def _slope(heights: list[float], first: int, last: int, costs: list[float], size: float) -> float:
    if (apart := heights[last] - heights[first]) > NEGLIGIBLE:
        return (costs[last] - costs[first]) / apart
    rise = tuned.TOP_OVER_BOTTOM - 1
    return rise * size / (1 + rise * heights[first])
