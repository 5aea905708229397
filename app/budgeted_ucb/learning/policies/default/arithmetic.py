"""How all of the default policy's estimates weigh evidence."""

from math import sqrt

# The benefit of the doubt, in standard errors. The textbook √(2 ln t), near 4, explores too much.
CONFIDENCE = 1.55
# What is usual is averaged over about this many readings, and what is recent over this many.
MEMORY = 200
RECENT = 16
# The share of its beliefs that a device loses with each report, while it earns nothing at all.
FORGETTING_IN_TROUBLE = 0.04
# Smaller magnitudes count as 0, so that no ratio of readings, even squared, can overflow.
NEGLIGIBLE = 1e-60


def workable(value: float) -> float:
    return value if abs(value) > NEGLIGIBLE else 0.0


def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


def at_most(value: float, highest: float) -> float:
    """Up to Python 3.12, `min` takes three times as long, and a round needs dozens."""
    return highest if value > highest else value


def towards(values: list[float], goals: list[float], share: float) -> list[float]:
    kept = 1 - share
    return [kept * value + share * goal for value, goal in zip(values, goals, strict=True)]


def proven_share(events: float, tries: float) -> float:
    """How often something happens, less what chance could explain."""
    beyond_chance = events - CONFIDENCE * sqrt(events)
    return beyond_chance / (tries if tries > events else events) if beyond_chance > 0 else 0.0
