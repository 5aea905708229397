"""Up to Python 3.12, `min` and `max` take three times as long, and a round needs dozens."""

from typing import TypeVar

Number = TypeVar("Number", bound=float)


def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


def at_most(value: Number, highest: Number) -> Number:
    return highest if value > highest else value


def at_least(value: Number, lowest: Number) -> Number:
    return lowest if value < lowest else value
