"""A policy's state as bytes, of a size that depends on the number of levels alone.

The bytes are little-endian doubles: the format's number, then every field of every record in order.
So adding, removing or moving a field needs a new number in `FORMATS`, and a step in `UPGRADES`.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from math import isfinite
from operator import attrgetter
from struct import Struct

from budgeted_ucb.learning import format_1
from budgeted_ucb.learning.policy import Policy
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings

FORMATS = dict.fromkeys(POLICIES, 1) | {DEFAULT_POLICY: 2}
_DOUBLE = Struct("<d")
UPGRADES: dict[tuple[str, bytes], Callable[[DeviceSettings, bytes], Policy]] = {
    (DEFAULT_POLICY, _DOUBLE.pack(1)): format_1.upgrade
}


class _Layout:
    """Where each field lies. Every request packs and unpacks, so this is worked out once."""

    def __init__(self, policy: str, level_count: int) -> None:
        self.header = _DOUBLE.pack(FORMATS[policy])
        self.places: list[list[int | slice]] = []
        self.getters: list[list[tuple[attrgetter[list[float]], bool]]] = []
        size = 1
        for kind in POLICIES[policy].record_types:
            lengths = kind.lengths(level_count)
            self.places.append([])
            for length in lengths:
                self.places[-1].append(size if length is None else slice(size, size + length))
                size += length or 1
            named = zip(fields(kind), lengths, strict=True)
            self.getters.append([(attrgetter(field.name), bool(length)) for field, length in named])
        self.doubles = Struct(f"<{size}d")


_layout = cache(_Layout)


def pack(policy: Policy) -> bytes:
    layout = _layout(policy.name, len(policy.settings.levels))
    values: list[object] = [FORMATS[policy.name]]
    for record, getters in zip(policy.records, layout.getters, strict=True):
        for get, is_list in getters:
            if is_list:
                values += get(record)
            else:
                values.append(get(record))
    # Checked here too, so that a policy's slip fails one call and is never stored.
    return _finite(layout, layout.doubles.pack(*values))


def unpack(settings: DeviceSettings, state: bytes) -> Policy:
    layout = _layout(settings.policy, len(settings.levels))
    header = state[: _DOUBLE.size] if isinstance(state, bytes) else b""
    if header != layout.header:
        if upgrade := UPGRADES.get((settings.policy, header)):
            return upgrade(settings, state)
        raise ValueError("the learner's state has an unknown format, perhaps a newer release's")
    if len(state) != layout.doubles.size:
        raise ValueError("the learner's state has the wrong length for its settings")
    value_at = list(layout.doubles.unpack(_finite(layout, state))).__getitem__
    kind = POLICIES[settings.policy]
    parts = zip(kind.record_types, layout.places, strict=True)
    return kind(settings, *[record(*map(value_at, places)) for record, places in parts])


def _finite(layout: _Layout, state: bytes) -> bytes:
    # Only a value with one of these for its highest byte can be infinite or NaN.
    if 0x7F in (highest := state[7::8]) or 0xFF in highest:
        for value in layout.doubles.unpack(state):
            if not isfinite(value):
                raise ValueError(f"the learner's state holds {value}")
    return state
