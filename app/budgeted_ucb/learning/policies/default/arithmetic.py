"""Small formulas that the models share."""

from math import sqrt

from budgeted_ucb.learning.policies.default.parameters import CONFIDENCE

# Smaller magnitudes count as 0, so that no ratio of readings, even squared, can overflow.
NEGLIGIBLE = 1e-60


def flushed(value: float) -> float:
    return value if abs(value) > NEGLIGIBLE else 0.0


def lowest_rate(events: float, tries: float) -> float:
    """A lower confidence bound on how often something happens."""
    beyond_chance = events - CONFIDENCE * sqrt(events)
    return beyond_chance / (tries if tries > events else events) if beyond_chance > 0 else 0.0


def even_steps(count: int, among: int) -> list[tuple[int, float]]:
    """Where `count` even steps fall among others: the one below, and the share of the way on."""
    exact = (step * (among - 1) / ((count - 1) or 1) for step in range(count))
    return [(int(place), place % 1) for place in exact]


def between(values: list[float], below: int, share: float) -> float:
    return values[below] + share * (values[below + 1] - values[below]) if share else values[below]
