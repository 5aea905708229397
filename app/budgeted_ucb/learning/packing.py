"""A policy's state as bytes, of a size that depends on its format and number of levels alone.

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
from budgeted_ucb.learning.policies.default.models import WITH_MARGINS, WITHOUT_MARGINS
from budgeted_ucb.learning.policy import Policy
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings

# Each policy's records, by the number of their format.
FORMATS: dict[str, dict[int, tuple[type[Record], ...]]] = {
    **{name: {1: policy.record_types} for name, policy in POLICIES.items()},
    DEFAULT_POLICY: {4: WITHOUT_MARGINS, 5: WITH_MARGINS},
}
_DOUBLE = Struct("<d")
UPGRADES: dict[tuple[str, bytes], Callable[[DeviceSettings, bytes], Policy]] = {
    (DEFAULT_POLICY, _DOUBLE.pack(1)): upgrades.from_format_1,
    (DEFAULT_POLICY, _DOUBLE.pack(2)): upgrades.from_format_2,
    (DEFAULT_POLICY, _DOUBLE.pack(3)): upgrades.from_format_3,
}

Getter = Callable[[Any], Sequence[Any]]


class _Layout:
    """Where each field lies. Every request packs and unpacks, so this is worked out once."""

    def __init__(self, number: int, record_types: Sequence[type[Record]], level_count: int) -> None:
        self.format = number
        self.readers: list[tuple[type[Record], Getter]] = []
        """Each takes a record's fields from all of a state's doubles."""
        self.getters: list[Getter] = []
        """Each takes one list from a record, or all of its floats."""
        owners: list[int] = []
        # Where the native order is the same, it is copied and not converted, which is quicker.
        size, codes = 1, "@d" if byteorder == "little" else "<d"
        for owner, kind in enumerate(record_types):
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


@cache
def _layouts(policy: str, level_count: int) -> dict[object, _Layout]:
    """By a state's first bytes, and by the type of a policy's last record."""
    layouts: dict[object, _Layout] = {}
    for number, kinds in FORMATS[policy].items():
        layouts[_DOUBLE.pack(number)] = layouts[kinds[-1]] = _Layout(number, kinds, level_count)
    return layouts


def _getter(make: Callable[..., Any], keys: Sequence[object]) -> Getter:
    """The standard getters give a tuple only for two keys or more."""
    if len(keys) > 1:
        return make(*keys)  # type: ignore[no-any-return]
    get = make(*keys)
    return lambda source: (get(source),)


def pack(policy: Policy) -> bytes:
    records = policy.records
    layout = _layouts(policy.name, len(policy.settings.levels))[type(records[-1])]
    pieces = map(call, layout.getters, layout.owners(records))
    values = reduce(iadd, pieces, [layout.format])
    # Checked here too, so that a policy's slip fails one call and is never stored.
    return _finite(layout, layout.doubles.pack(*values))


def checked(settings: DeviceSettings, state: bytes) -> bytes:
    """A stored state in this release's format, or `ValueError`."""
    header = state[: _DOUBLE.size] if isinstance(state, bytes) else b""
    if (layout := _layouts(settings.policy, len(settings.levels)).get(header)) is None:
        if upgrade := UPGRADES.get((settings.policy, header)):
            return pack(upgrade(settings, state))
        raise ValueError("the learner's state has an unknown format, perhaps a newer release's")
    if len(state) != layout.doubles.size:
        raise ValueError("the learner's state has the wrong length for its settings")
    return _finite(layout, state)


def unpack(settings: DeviceSettings, state: bytes) -> Policy:
    """Takes what `pack` or `checked` gave."""
    layout = _layouts(settings.policy, len(settings.levels))[state[: _DOUBLE.size]]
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
