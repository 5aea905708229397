"""A policy's state, declared as plain dataclasses so that it can be stored with no more said."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Self

# A list's annotation says how long it is, given the number of levels.
Column = Annotated[list[float], lambda levels: levels]


@dataclass(slots=True)
class Record:
    """Its fields are floats and bools, then lists. Zeros must mean nothing is known."""

    @classmethod
    def lengths(cls, level_count: int) -> list[int | None]:
        """Of each field, and None for a float or a bool."""
        kinds = (getattr(field.type, "__metadata__", None) for field in fields(cls))
        return [kind and kind[0](level_count) for kind in kinds]

    @classmethod
    def blank(cls, level_count: int) -> Self:
        zeros = _zeros(cls, level_count)  # type: ignore[arg-type]
        return cls(*[zero.copy() if type(zero) is list else zero for zero in zeros])

    def carry_over(self, old_arms: Sequence[int | None]) -> None:
        """Move to new levels. `old_arms` gives each one's former arm, or None if it is new."""
        for field in fields(self):
            if field.type is Column:
                setattr(self, field.name, moved(getattr(self, field.name), old_arms))


@cache
def _zeros(kind: type[Record], level_count: int) -> list[object]:
    scalars = (False if field.type is bool else 0.0 for field in fields(kind))
    pairs = zip(scalars, kind.lengths(level_count), strict=True)
    return [scalar if size is None else [0.0] * size for scalar, size in pairs]


def moved(values: Sequence[float], old_arms: Sequence[int | None]) -> list[float]:
    return [0.0 if arm is None else values[arm] for arm in old_arms]
