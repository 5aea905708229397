"""Learner state as bytes, of a size that depends on the number of levels alone.

A record is a dataclass whose fields are floats, followed by `Column`s of one float for each level.
The format is every field in order as little-endian doubles, after one that holds `FORMAT`. Adding,
removing or moving a field therefore needs a new `FORMAT` and an upgrade step in `Layout.unpack`.
"""

import sys
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from math import isfinite, isinf
from operator import attrgetter, itemgetter
from struct import Struct
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    Column = array[float]
else:
    Column = array  # Not subscriptable before Python 3.12.

FORMAT = 1
_HEADER = Struct("<d").pack(FORMAT)
UNBOUNDED = {"unbounded": True}
"""As its metadata, lets a field be infinite. Otherwise only damage makes a value not finite."""
_BIG_ENDIAN = sys.byteorder == "big"

_Getter = Callable[[Any], tuple[Any, ...]]


def column(values: Iterable[float]) -> Column:
    return array("d", values)


@dataclass(slots=True)
class Record:
    """All zeros must mean that nothing is known."""

    def carry_over(self, old_arms: Sequence[int | None]) -> None:
        """Move to new levels. `old_arms` gives each one's former arm, or None if it is new."""
        for field in fields(self):
            if field.type is Column:
                old = getattr(self, field.name)
                setattr(self, field.name, column(0 if a is None else old[a] for a in old_arms))


class Layout:
    """Where each field lies. Every request packs and unpacks, so this is worked out once."""

    def __init__(self, kinds: tuple[type[Record], ...], arm_count: int) -> None:
        self._readers: list[tuple[type[Record], _Getter]] = []
        self._writers: list[tuple[Callable[..., bytes], _Getter, _Getter]] = []
        self._starts: list[int] = []
        self._unbounded: set[int] = set()
        self._size = 1
        for kind in kinds:
            self._starts.append(self._size * len(_HEADER))
            scalars = [field.name for field in fields(kind) if field.type is float]
            columns = [field.name for field in fields(kind) if field.type is Column]
            places: list[int | slice] = list(range(self._size, self._size + len(scalars)))
            self._size += len(scalars)
            for _ in columns:
                places.append(slice(self._size, self._size + arm_count))
                self._size += arm_count
            for field, place in zip(fields(kind), places, strict=True):
                if field.metadata.get("unbounded"):
                    spanned = (
                        range(place.start, place.stop) if isinstance(place, slice) else [place]
                    )
                    self._unbounded.update(spanned)
            self._readers.append((kind, _tupled(itemgetter, places)))
            getters = _tupled(attrgetter, scalars), _tupled(attrgetter, columns)
            self._writers.append((Struct(f"{len(scalars)}d").pack, *getters))

    def blank(self) -> list[Record]:
        zeros = column([0.0] * self._size)
        return [kind(*split(zeros)) for kind, split in self._readers]

    def pack(self, records: Sequence[Record]) -> bytes:
        return self._checked(_HEADER + self._pack_from(0, records))

    def repack(self, state: bytes, records: Sequence[Record], count: int) -> bytes:
        """`state` with only its last `count` records written anew."""
        first = len(records) - count
        if not count:
            return state
        return self._checked(state[: self._starts[first]] + self._pack_from(first, records))

    def unpack(self, state: bytes) -> list[Record]:
        if not isinstance(state, bytes) or not state.startswith(_HEADER):
            raise ValueError("the learner's state has an unknown format, perhaps a newer release's")
        if len(state) != self._size * len(_HEADER):
            raise ValueError("the learner's state has the wrong length for its settings")
        values = _values(self._checked(state))
        return [kind(*split(values)) for kind, split in self._readers]

    def _checked(self, state: bytes) -> bytes:
        """On packing too, so that a learner's slip fails one call and is never stored."""
        # Only a value with one of these for its highest byte can be infinite or NaN.
        if 0x7F in (highest := state[7::8]) or 0xFF in highest:
            for place, value in enumerate(_values(state)):
                if not (isfinite(value) or (isinf(value) and place in self._unbounded)):
                    raise ValueError(f"the learner's state holds {value}")
        return state

    def _pack_from(self, first: int, records: Sequence[Record]) -> bytes:
        parts = []
        for place in range(first, len(records)):
            record, (to_bytes, scalars, columns) = records[place], self._writers[place]
            parts.append(to_bytes(*scalars(record)))
            parts += columns(record)
        return _swapped(b"".join(parts)) if _BIG_ENDIAN else b"".join(parts)


layout: Callable[..., Layout] = cache(Layout)


def _tupled(getter: Callable[..., Callable[[Any], Any]], keys: Sequence[object]) -> _Getter:
    """The operator module's getters give a tuple only for two or more keys."""
    if len(keys) > 1:
        return getter(*keys)
    if not keys:
        return lambda _: ()
    get = getter(*keys)
    return lambda source: (get(source),)


def _values(state: bytes) -> Column:
    return array("d", _swapped(state) if _BIG_ENDIAN else state)


def _swapped(state: bytes) -> bytes:
    values = array("d", state)
    values.byteswap()
    return values.tobytes()
