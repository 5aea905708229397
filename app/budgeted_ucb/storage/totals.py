"""The figures of the fleet and of each group, as running sums, so that reading scans nothing."""

from collections import defaultdict
from collections.abc import Iterable
from operator import sub
from typing import NamedTuple

from sqlalchemy import BigInteger, Connection, cast, func, select

from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.rows import Row
from budgeted_ucb.storage.tables import devices, fleet_totals, group_totals

# What a device adds to the totals is known from these columns, which are called its *share*.
SHARE_COLUMNS = ("group_name", "needs_attention", "rounds", "measured", "violations")


class Totals(NamedTuple):
    """Or a change in them. Each field is a column of both tables."""

    devices: int = 0
    needing_attention: int = 0
    decisions: int = 0
    measured: int = 0
    violations: int = 0
    healthy_measured: int = 0
    healthy_violations: int = 0

    @classmethod
    def of(cls, shares: Iterable[Row]) -> "Totals":
        each = [
            (1, int(flagged), rounds, *counts, *((0, 0) if flagged else counts))
            for _, flagged, rounds, *counts in shares
        ]
        return cls(*map(sum, zip(*each, strict=True)))

    def minus(self, other: "Totals") -> "Totals":
        return Totals(*map(sub, self, other))


def read(connection: Connection, group: str | None) -> Totals:
    """Of the whole fleet if `group` is None."""
    table = fleet_totals if group is None else group_totals
    query = select(*(func.sum(table.c[name]) for name in Totals._fields))
    if group is not None:
        query = query.where(table.c.group_name == group)
    return Totals(*(int(total or 0) for total in connection.execute(query).one()))


def replace_shares(
    connection: Connection, backend: Backend, old: list[Row], new: list[Row], decisions: int
) -> None:
    """The fleet's `decisions` counts all ever made, and a group's those of its present devices."""
    if not all(isinstance(count, int) for share in old for count in share[1:]):
        _recount(connection, backend, decisions)
        return
    before, after = _by_group(old), _by_group(new)
    changes = {group: after[group].minus(before[group]) for group in before.keys() | after.keys()}
    fleet = Totals(*map(sum, zip(*changes.values(), strict=True)))._replace(decisions=decisions)
    groups = {group: change for group, change in changes.items() if group and any(change)}
    if groups or any(fleet):
        add(connection, backend, fleet, groups)


def add(connection: Connection, backend: Backend, fleet: Totals, groups: dict[str, Totals]) -> None:
    """A transaction holds one slot, so that no two wait for each other's rows."""
    mark, names, table = backend.placeholder, Totals._fields, group_totals.name
    additions = ", ".join(f"{name} = {name} + {mark}" for name in names)
    slot = backend.update_a_slot(connection, f"UPDATE {fleet_totals.name} SET {additions}", fleet)
    if groups:
        additions = ", ".join(f"{name} = {table}.{name} + excluded.{name}" for name in names)
        connection.exec_driver_sql(
            f"INSERT INTO {table} (group_name, slot, {', '.join(names)}) "
            f"VALUES ({', '.join([mark] * (len(names) + 2))}) "
            f"ON CONFLICT (group_name, slot) DO UPDATE SET {additions}",
            [(group, slot, *change) for group, change in groups.items()],
        )


def _recount(connection: Connection, backend: Backend, decisions: int) -> None:
    """Scans the devices. It is for when a share was no number, which only SQLite allows."""
    group, *counts = (devices.c[name] for name in SHARE_COLUMNS)
    shares = connection.execute(select(group, *(cast(c, BigInteger) for c in counts))).all()
    change = Totals.of(shares).minus(read(connection, None))._replace(decisions=decisions)
    connection.execute(group_totals.delete())
    add(connection, backend, change, {g: own for g, own in _by_group(shares).items() if g})


def _by_group(shares: Iterable[Row]) -> dict[str | None, Totals]:
    grouped = defaultdict(list)
    for share in shares:
        grouped[share[0]].append(share)
    return defaultdict(Totals, {group: Totals.of(own) for group, own in grouped.items()})
