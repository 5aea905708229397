"""Learner state as bytes, of a size that depends on the number of levels alone.

A record is a dataclass whose fields are floats, followed by `Column`s of one float for each level.
The format is a version byte, then every field in order as little-endian doubles. Adding, removing
or moving a field therefore needs a new `FORMAT` and an upgrade step in `unpack`.
"""

import sys
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    Column = array[float]
else:
    Column = array  # Not subscriptable before Python 3.12.

FORMAT = b"\x01"


def column(values: Iterable[float]) -> Column:
    return array("d", values)


@dataclass(slots=True)
class Record:
    @classmethod
    def blank(cls, arm_count: int) -> Self:
        """All zeros, which every record takes to mean that nothing is known."""
        layout = _layout(cls, arm_count)
        return cls(*layout.split(column([0.0] * layout.size)))

    def carry_over(self, old_arms: Sequence[int | None]) -> None:
        """Move to new levels. `old_arms` gives each one's former arm, or None if it is new."""
        for field in fields(self):
            if field.type is Column:
                old = getattr(self, field.name)
                setattr(self, field.name, column(0 if a is None else old[a] for a in old_arms))


def pack(records: Iterable[Record], arm_count: int) -> bytes:
    values = column(())
    for record in records:
        layout = _layout(type(record), arm_count)
        parts = layout.read(record)
        values.extend(parts[: layout.scalar_count])
        for part in parts[layout.scalar_count :]:
            values += part
    if sys.byteorder == "big":
        values.byteswap()
    return FORMAT + values.tobytes()


def unpack(kinds: Iterable[type[Record]], arm_count: int, state: bytes) -> list[Record]:
    if state[:1] != FORMAT:
        raise ValueError(f"learner state has format {state[0]}, which this release cannot read")
    values = array("d", state[1:])
    if sys.byteorder == "big":
        values.byteswap()
    records = []
    for kind in kinds:
        layout = _layout(kind, arm_count)
        records.append(kind(*layout.split(values)))
        del values[: layout.size]
    return records


class _Layout(NamedTuple):
    size: int
    scalar_count: int
    split: Callable[[Column], tuple[Any, ...]]
    read: Callable[[Record], tuple[Any, ...]]


def _lay_out(kind: type[Record], arm_count: int) -> _Layout:
    names = [field.name for field in fields(kind)]
    scalar_count = sum(field.type is float for field in fields(kind))
    size = scalar_count + (len(names) - scalar_count) * arm_count
    columns = [slice(start, start + arm_count) for start in range(scalar_count, size, arm_count)]
    split, read = itemgetter(*range(scalar_count), *columns), attrgetter(*names)
    if len(names) == 1:  # These getters give a tuple only for two or more items.
        return _Layout(size, scalar_count, lambda v: (split(v),), lambda r: (read(r),))
    return _Layout(size, scalar_count, split, read)


_layout: Callable[..., _Layout] = cache(_lay_out)
