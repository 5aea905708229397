"""Pages of devices, filtered and sorted. An index serves each, so none slows as the fleet grows."""

from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    false,
    func,
    literal,
    null,
    select,
    text,
    tuple_,
)

from budgeted_ucb.learning.usage import Usage
from budgeted_ucb.storage import free_text
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.rows import Row, StoredDevice, getter
from budgeted_ucb.storage.tables import devices

# Sorts after every character that an id may hold.
PAST_ANY_ID = "~"
# Fewer devices than this are found by their filter and then sorted. More are read in their order.
FEW_DEVICES = 1000
LARGEST_NUMBER = 1e308


class DeviceFilter(NamedTuple):
    group: str | None = None
    needing_attention: bool = False
    reason: str | None = None
    prefix: str = ""
    cohort: str | None = None
    retired: bool | None = None
    pattern: str | None = None
    """A regular expression for the id."""
    name_part: str = ""


class Place(NamedTuple):
    """In a list. The devices that have no value to sort by come last, in order of id."""

    value: float | None
    device_id: str


Listed = tuple[Place, StoredDevice | DamagedDevice]


class Listing:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def page(
        self, wanted: DeviceFilter, sort: str, after: Place | None, limit: int
    ) -> list[Listed]:
        """`sort` is a column, after a `-` to descend. If it is empty, the order is by id."""
        conditions, key, found = self._conditions(wanted), sort.removeprefix("-"), []
        if key and (after is None or after.value is not None):
            query = self._by_value(conditions, key, sort != key, after).limit(limit)
            value_of = getter(devices, key)
            found = [(value_of(row), row) for row in self._connection.execute(query)]
            after = None
        if len(found) < limit:
            query = select(devices).where(*conditions, *([devices.c[key].is_(None)] if key else []))
            if (start := after.device_id if after else "") >= wanted.prefix:
                query = query.where(devices.c.device_id > start)
            query = query.order_by(devices.c.device_id).limit(limit - len(found))
            found += [(None, row) for row in self._connection.execute(query)]
        return [(Place(value, row.device_id), StoredDevice.from_row(row)) for value, row in found]

    def members(
        self, group: str | None, cohort: str, after: str, limit: int
    ) -> list[tuple[str, int, Usage | None]]:
        """The id, uid and usage of some of a cohort's devices, in order of id."""
        device_id, conditions = devices.c.device_id, self._conditions(DeviceFilter(group))
        query = select(device_id, devices.c.uid, devices.c.usage).order_by(device_id).limit(limit)
        query = query.where(*conditions, devices.c.cohort == cohort, device_id > after)
        rows: list[Row] = list(self._connection.execute(query))
        return [(name, uid, Usage.unpacked(packed)) for name, uid, packed in rows]

    def cohorts(self, group: str | None, limit: int) -> list[str]:
        """Each takes one step in an index, however many devices it has."""
        first = select(func.min(devices.c.cohort)).where(*self._conditions(DeviceFilter(group)))
        names = [""]
        while len(names) <= limit:
            if (name := self._connection.scalar(first.where(devices.c.cohort > names[-1]))) is None:
                break
            names.append(name)
        return names[1:]

    def _by_value(
        self, conditions: list[Any], key: str, descends: bool, after: Place | None
    ) -> Select[Any]:
        """An expression keeps the database from the index that would be the wrong one."""
        value: ColumnElement[Any] = devices.c[key]
        if conditions:
            one_too_many = select(literal(1)).select_from(devices).where(*conditions)
            if self._connection.scalar(one_too_many.offset(FEW_DEVICES).limit(1)):
                conditions = [func.coalesce(each, false()) for each in conditions]
            else:
                value = func.coalesce(value, null())
        order = value, devices.c.device_id
        # One bound is enough for the index, and this one also leaves out what is no number.
        start = after or Place(LARGEST_NUMBER if descends else -LARGEST_NUMBER, "")
        if descends:
            conditions = [*conditions, tuple_(*order) < tuple_(*start)]
        else:
            conditions = [*conditions, tuple_(*order) > tuple_(*start), value < LARGEST_NUMBER]
        query = select(devices).where(value.is_not(None), *conditions)
        return query.order_by(*(each.desc() if descends else each for each in order))

    def _conditions(self, wanted: DeviceFilter) -> list[Any]:
        """A range finds the prefix, so `%` and `_` mean nothing special."""
        columns, prefix = devices.c, wanted.prefix
        equal = {"group_name": wanted.group, "attention": wanted.reason, "cohort": wanted.cohort}
        found: list[Any] = [columns[name] == x for name, x in equal.items() if x is not None]
        if prefix:
            found += [columns.device_id >= prefix, columns.device_id < prefix + PAST_ANY_ID]
        if wanted.pattern is not None:
            found.append(columns.device_id.regexp_match(wanted.pattern))
        # These two are worded as their partial indexes are.
        if wanted.needing_attention and wanted.reason is None:
            found.append(text("needs_attention"))
        if wanted.retired is not None:
            found.append(text("retired" if wanted.retired else "NOT retired"))
        if wanted.name_part:
            is_sqlite = self._connection.dialect.name == "sqlite"
            find = func.instr if is_sqlite else func.pg_catalog.position
            name, part = columns.name_for_search, free_text.for_search(wanted.name_part)
            found += [name.is_not(None), find(name, part) > 0]
        return found
