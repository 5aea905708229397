"""A policy's state as bytes, of a size that depends on the number of levels alone.

The bytes are little-endian doubles: the format's number, then every field of every record in order.
A bool is one byte, padded to a double's size. Adding, removing or moving a field needs a new number
in `FORMATS`, and a step in `UPGRADES`.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cache, reduce
from itertools import accumulate, pairwise, starmap
from math import isfinite
from operator import attrgetter, call, iadd, itemgetter
from struct import Struct
from sys import byteorder
from typing import Any

from budgeted_ucb.learning.policies.default import upgrades
from budgeted_ucb.learning.policy import Policy
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings

FORMATS = dict.fromkeys(POLICIES, 1) | {DEFAULT_POLICY: 3}
_DOUBLE = Struct("<d")
UPGRADES: dict[tuple[str, bytes], Callable[[DeviceSettings, bytes], Policy]] = {
    (DEFAULT_POLICY, _DOUBLE.pack(1)): upgrades.from_format_1,
    (DEFAULT_POLICY, _DOUBLE.pack(2)): upgrades.from_format_2,
}

Getter = Callable[[Any], Sequence[Any]]


class _Layout:
    """Where each field lies. Every request packs and unpacks, so this is worked out once."""

    def __init__(self, policy: str, level_count: int) -> None:
        self.format = FORMATS[policy]
        self.header = _DOUBLE.pack(self.format)
        self.readers: list[tuple[type[Record], Getter]] = []
        """Each takes a record's fields from all of a state's doubles."""
        self.getters: list[Getter] = []
        """Each takes one list from a record, or all of its floats."""
        owners: list[int] = []
        # Where the native order is the same, it is copied and not converted, which is quicker.
        size, codes = 1, "@d" if byteorder == "little" else "<d"
        for owner, kind in enumerate(POLICIES[policy].record_types):
            names, lengths = [field.name for field in fields(kind)], kind.lengths(level_count)
            count = lengths.count(None)
            if any(lengths[:count]):
                raise TypeError(f"{kind.__name__} must declare its floats before its lists")
            ends = list(accumulate(filter(None, lengths), initial=size + count))
            places = [*range(size, ends[0]), *starmap(slice, pairwise(ends))]
            self.readers.append((kind, _getter(itemgetter, places)))
            floats = [_getter(attrgetter, names[:count])] if count else []
            self.getters += [*floats, *map(attrgetter, names[count:])]
            owners += [owner] * (len(self.getters) - len(owners))
            codes += "".join("?7x" if field.type is bool else "d" for field in fields(kind)[:count])
            size, codes = ends[-1], f"{codes}{ends[-1] - ends[0]}d"
        self.doubles = Struct(codes)
        self.owners = _getter(itemgetter, owners)
        """Takes each getter's record from a policy's records."""


_layout = cache(_Layout)


def _getter(make: Callable[..., Any], keys: Sequence[object]) -> Getter:
    """The standard getters give a tuple only for two keys or more."""
    if len(keys) > 1:
        return make(*keys)  # type: ignore[no-any-return]
    get = make(*keys)
    return lambda source: (get(source),)


def pack(policy: Policy) -> bytes:
    layout = _layout(policy.name, len(policy.settings.levels))
    pieces = map(call, layout.getters, layout.owners(policy.records))
    values = reduce(iadd, pieces, [layout.format])
    # Checked here too, so that a policy's slip fails one call and is never stored.
    return _finite(layout, layout.doubles.pack(*values))


def checked(settings: DeviceSettings, state: bytes) -> bytes:
    """A stored state in this release's format, or `ValueError`."""
    layout = _layout(settings.policy, len(settings.levels))
    header = state[: _DOUBLE.size] if isinstance(state, bytes) else b""
    if header != layout.header:
        if upgrade := UPGRADES.get((settings.policy, header)):
            return pack(upgrade(settings, state))
        raise ValueError("the learner's state has an unknown format, perhaps a newer release's")
    if len(state) != layout.doubles.size:
        raise ValueError("the learner's state has the wrong length for its settings")
    return _finite(layout, state)


def unpack(settings: DeviceSettings, state: bytes) -> Policy:
    """Takes what `pack` or `checked` gave."""
    layout = _layout(settings.policy, len(settings.levels))
    values = list(layout.doubles.unpack(state))
    records = [kind(*fields_in(values)) for kind, fields_in in layout.readers]
    return POLICIES[settings.policy](settings, *records)


def _finite(layout: _Layout, state: bytes) -> bytes:
    # Only a value with one of these for its highest byte can be infinite or NaN.
    if 0x7F in (highest := state[7::8]) or 0xFF in highest:
        for value in layout.doubles.unpack(state):
            if not isfinite(value):
                raise ValueError(f"the learner's state holds {value}")
    return state
