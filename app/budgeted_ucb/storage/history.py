"""What each device, and the fleet, did on each UTC day. It is written with the reports."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from sqlalchemy import Connection, Table, delete, func, select

from budgeted_ucb.learning.usage import Day
from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.rows import Row
from budgeted_ucb.storage.tables import device_days, fleet_days

DAYS_KEPT = 1000
ALL = ""

Scope = tuple[str | None, str | None, int]
"""A device's group and cohort, and the day."""


def total(days: Iterable[Row]) -> Day:
    return Day(*map(sum, zip(*days, strict=True)))


def add_to_fleet(
    connection: Connection, backend: Backend, slot: int, reports: Mapping[Scope, Sequence[Row]]
) -> None:
    """The transaction holds the slot, so no other waits for these rows."""
    parts = defaultdict(list)
    for (group, cohort, day), own in reports.items():
        summed = total(own)
        for scope in {(g, c) for g in (group or ALL, ALL) for c in (cohort or ALL, ALL)}:
            parts[*scope, day, slot].append(summed)
    _add(connection, backend, fleet_days, [(*key, *total(own)) for key, own in parts.items()])


def add_to_devices(connection: Connection, backend: Backend, rows: list[Row], today: int) -> None:
    """Each row is a uid, a day and a `Day`. A clock that was set back can bring a day twice."""
    _add(connection, backend, device_days, rows)
    uids, first_kept = {row[0] for row in rows}, today - DAYS_KEPT
    own = device_days.c.device_uid.in_(uids)
    connection.execute(delete(device_days).where(own, device_days.c.day < first_kept))
    connection.execute(delete(fleet_days).where(fleet_days.c.day < first_kept))


def _add(connection: Connection, backend: Backend, table: Table, rows: list[Row]) -> None:
    names = table.c.keys()
    sums = ", ".join(f"{name} = {table.name}.{name} + excluded.{name}" for name in Day._fields)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({', '.join(names)}) "
        f"VALUES ({', '.join([backend.placeholder] * len(names))}) "
        f"ON CONFLICT ({', '.join(names[: -len(Day._fields)])}) DO UPDATE SET {sums}",
        rows,
    )


class HistoryTables:
    """Each range of days includes both of its ends."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def of_device(self, uid: int, first: int, last: int) -> dict[int, Day]:
        return self._summed(device_days, "day", first, last, device_uid=[uid])

    def by_device(self, uids: Collection[int], first: int, last: int) -> dict[int, Day]:
        return self._summed(device_days, "device_uid", first, last, device_uid=uids)

    def of_fleet(
        self, group: str | None, cohort: str | None, first: int, last: int
    ) -> dict[int, Day]:
        scope = {"group_name": [group or ALL], "cohort": [cohort or ALL]}
        return self._summed(fleet_days, "day", first, last, **scope)

    def _summed(
        self, table: Table, by: str, first: int, last: int, **among: Collection[object]
    ) -> dict[int, Day]:
        query = (
            select(table.c[by], *(func.sum(c).cast(c.type) for c in table.c[Day._fields]))
            .where(table.c.day.between(first, last), *(table.c[c].in_(among[c]) for c in among))
            .group_by(table.c[by])
        )
        return {key: Day(*sums) for key, *sums in self._connection.execute(query)}
