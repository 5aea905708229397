"""Checks of the numbers that options take."""

from collections.abc import Callable

from typer import BadParameter


def _at_least(lowest: float, wording: str) -> Callable[[float | None], float | None]:
    """Typer's own `min` and `max` let NaN through."""

    def check(value: float | None) -> float | None:
        if value is not None and not lowest <= value <= 1e30:
            raise BadParameter(f"must be a number {wording}")
        return value

    return check


positive = _at_least(1e-30, "above 0, within 1e-30 to 1e30")
not_negative = _at_least(0, "from 0 to 1e30")
finite = _at_least(-1e30, "from -1e30 to 1e30")


def all_finite(values: list[float] | None) -> list[float] | None:
    for value in values or []:
        finite(value)
    return values
