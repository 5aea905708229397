"""Checks of the numbers that options take."""

from collections.abc import Callable

from typer import BadParameter


def checked(
    wording: str, is_valid: Callable[[float], bool]
) -> Callable[[float | None], float | None]:
    """Typer's own `min` and `max` let NaN through."""

    def check(value: float | None) -> float | None:
        if value is not None and not is_valid(value):
            raise BadParameter(f"must be {wording}")
        return value

    return check


positive = checked("a number above 0, within 1e-30 to 1e30", lambda x: 1e-30 <= x <= 1e30)
not_negative = checked("a number from 0 to 1e30", lambda x: 0 <= x <= 1e30)
finite = checked("a number from -1e30 to 1e30", lambda x: -1e30 <= x <= 1e30)


def all_finite(values: list[float] | None) -> list[float] | None:
    for value in values or []:
        finite(value)
    return values
