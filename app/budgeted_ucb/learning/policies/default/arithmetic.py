"""Small formulas that the models share."""

from math import sqrt

from budgeted_ucb.learning.policies.default.parameters import CONFIDENCE

# Smaller magnitudes count as 0, so that no ratio of readings, even squared, can overflow.
NEGLIGIBLE = 1e-60


def flushed(value: float) -> float:
    return value if abs(value) > NEGLIGIBLE else 0.0


def towards(values: list[float], goals: list[float], share: float) -> list[float]:
    kept = 1 - share
    return [kept * value + share * goal for value, goal in zip(values, goals, strict=True)]


def weight(count: int, readings: float, memory: int) -> float:
    """Of `count` equal readings in an average that has `readings` in all, and then fades."""
    return count / readings if readings <= memory else 1.0 - (1.0 - 1.0 / memory) ** count


def lowest_rate(events: float, tries: float) -> float:
    """A lower confidence bound on how often something happens."""
    beyond_chance = events - CONFIDENCE * sqrt(events)
    return beyond_chance / (tries if tries > events else events) if beyond_chance > 0 else 0.0
