"""A policy's state as bytes, of a size that depends on the number of levels alone.

The bytes are little-endian doubles: the format's number, then every field of every record in order.
So adding, removing or moving a field needs a new number in `FORMATS`, and a step in `UPGRADES`.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from itertools import accumulate, pairwise
from math import isfinite
from operator import attrgetter
from struct import Struct
from typing import Any, NamedTuple

from budgeted_ucb.learning import format_1
from budgeted_ucb.learning.policy import Policy
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings

FORMATS = dict.fromkeys(POLICIES, 1) | {DEFAULT_POLICY: 2}
_DOUBLE = Struct("<d")
UPGRADES: dict[tuple[str, bytes], Callable[[DeviceSettings, bytes], Policy]] = {
    (DEFAULT_POLICY, _DOUBLE.pack(1)): format_1.upgrade
}


class _Part(NamedTuple):
    """One record's fields. Its floats come before its lists, so they are moved together."""

    kind: type[Record]
    get_fields: Callable[[Record], tuple[Any, ...]]
    float_count: int
    floats: slice
    lists: list[slice]
    doubles: Struct

    def values(self, record: Record) -> list[float]:
        own = self.get_fields(record)
        values = [*own[: self.float_count]]
        for each in own[self.float_count :]:
            values += each
        return values


class _Layout:
    """Where each field lies. Every request packs and unpacks, so this is worked out once."""

    def __init__(self, policy: str, level_count: int) -> None:
        self.header = _DOUBLE.pack(FORMATS[policy])
        self.parts: list[_Part] = []
        size = 1
        for kind in POLICIES[policy].record_types:
            lengths = kind.lengths(level_count)
            count = lengths.count(None)
            if any(lengths[:count]):
                raise TypeError(f"{kind.__name__} must declare its floats before its lists")
            ends = list(accumulate(filter(None, lengths), initial=size + count))
            lists = [slice(*pair) for pair in pairwise(ends)]
            floats, doubles = slice(size, ends[0]), Struct(f"<{ends[-1] - size}d")
            self.parts.append(_Part(kind, _getter(kind), count, floats, lists, doubles))
            size = ends[-1]
        self.doubles = Struct(f"<{size}d")


_layout = cache(_Layout)


def _getter(kind: type[Record]) -> Callable[[Record], tuple[Any, ...]]:
    names = [field.name for field in fields(kind)]
    get = attrgetter(*names)
    return get if len(names) > 1 else lambda record: (get(record),)


def pack(policy: Policy, before_deciding: bytes | None = None) -> bytes:
    """If the policy has only decided since an earlier state, most of that one is kept."""
    layout = _layout(policy.name, len(policy.settings.levels))
    state = bytearray(before_deciding or layout.header.ljust(layout.doubles.size, b"\0"))
    unchanged = policy.unchanged_by_deciding if before_deciding else ()
    for record, part in zip(policy.records, layout.parts, strict=True):
        if part.kind not in unchanged:
            part.doubles.pack_into(state, part.floats.start * _DOUBLE.size, *part.values(record))
    # Checked here too, so that a policy's slip fails one call and is never stored.
    return _finite(layout, bytes(state))


def unpack(settings: DeviceSettings, state: bytes) -> Policy:
    layout = _layout(settings.policy, len(settings.levels))
    header = state[: _DOUBLE.size] if isinstance(state, bytes) else b""
    if header != layout.header:
        if upgrade := UPGRADES.get((settings.policy, header)):
            return upgrade(settings, state)
        raise ValueError("the learner's state has an unknown format, perhaps a newer release's")
    if len(state) != layout.doubles.size:
        raise ValueError("the learner's state has the wrong length for its settings")
    cut = list(layout.doubles.unpack(_finite(layout, state))).__getitem__
    records = [part.kind(*cut(part.floats), *map(cut, part.lists)) for part in layout.parts]
    return POLICIES[settings.policy](settings, *records)


def _finite(layout: _Layout, state: bytes) -> bytes:
    # Only a value with one of these for its highest byte can be infinite or NaN.
    if 0x7F in (highest := state[7::8]) or 0xFF in highest:
        for value in layout.doubles.unpack(state):
            if not isfinite(value):
                raise ValueError(f"the learner's state holds {value}")
    return state
