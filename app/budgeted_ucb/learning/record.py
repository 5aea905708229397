"""A policy's state, declared as plain dataclasses so that it can be stored with no more said."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Self

from budgeted_ucb.learning.ladder import rung_count

# Each kind of list says how long it is, given the number of levels.
Column = Annotated[list[float], lambda levels: levels]
PerRung = Annotated[list[float], rung_count]
PerPairOfRungs = Annotated[list[float], lambda levels: sum(range(rung_count(levels) + 1))]


@dataclass(slots=True)
class Record:
    """Its fields are floats and bools, then the lists above. Zeros must mean nothing is known."""

    @classmethod
    def lengths(cls, level_count: int) -> list[int | None]:
        """Of each field, and None for a float or a bool."""
        kinds = (getattr(field.type, "__metadata__", None) for field in fields(cls))
        return [kind and kind[0](level_count) for kind in kinds]

    @classmethod
    def blank(cls, level_count: int) -> Self:
        scalars = (False if field.type is bool else 0.0 for field in fields(cls))
        pairs = zip(scalars, cls.lengths(level_count), strict=True)
        return cls(*(scalar if size is None else [0.0] * size for scalar, size in pairs))

    def carry_over(self, old_arms: Sequence[int | None]) -> None:
        """Move to new levels. `old_arms` gives each one's former arm, or None if it is new."""
        for field in fields(self):
            if field.type is Column:
                setattr(self, field.name, moved(getattr(self, field.name), old_arms))


def moved(values: Sequence[float], old_arms: Sequence[int | None]) -> list[float]:
    return [0.0 if arm is None else values[arm] for arm in old_arms]
