"""The figures of the fleet and of each group, as running sums, so that reading scans nothing.

Costs are summed as exact integers, in units of 2⁻¹⁶⁰. In a sum of floats, one wild reading would
swallow every other device's cost, and deleting its device would not bring them back.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import compress

from sqlalchemy import BigInteger, Connection, cast, select

from budgeted_ucb.learning.attention import REASONS
from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.rows import Columns, Row, by_column
from budgeted_ucb.storage.tables import COUNT_TOTALS, devices, fleet_totals, group_totals

Totals = Counter[str]
"""By column. Or a change in them."""

# A device's count and the total have the same name.
SUMMED = ("feedbacks", "heard", "lost", "excused", "measured", "violations")
COUNTS = ("rounds", *SUMMED)
# What a device adds to the totals is known from these columns, which are called its *share*.
SHARE_COLUMNS = ("group_name", "attention", "total_cost", *COUNTS)
INTEGER_COLUMNS = (*COUNT_TOTALS, *REASONS)
COLUMNS = (*INTEGER_COLUMNS, "total_cost")
UNITS_PER_COST = 2.0**160
# More can only be damage, and counts as nothing.
LARGEST_COST = 1e100
SCAN_ROWS = 5000


def read(connection: Connection, group: str | None) -> Totals:
    """Of the whole fleet if `group` is None."""
    table = fleet_totals if group is None else group_totals
    query = select(*table.c[COLUMNS])
    if group is not None:
        query = query.where(table.c.group_name == group)
    slots = by_column(COLUMNS, connection.execute(query))
    return Counter({name: sum(map(int, each)) for name, each in slots.items()})


def replace_shares(
    connection: Connection, backend: Backend, old: list[Columns], new: list[Columns], decisions: int
) -> int:
    """The fleet's `decisions` counts all ever made, and a group's those of its present devices.

    Returns the slot that the transaction now holds, or 0 if nothing changed.
    """
    if any({*map(type, shares[name])} != {int} for shares in old for name in COUNTS):
        # Only SQLite allows a count that is no number. The device's share is then unknown.
        fleet, groups = corrections(connection)
        fleet["decisions"] = decisions
        return add(connection, backend, fleet, groups)
    changes = _by_group(new)
    for group, before in _by_group(old).items():
        changes[group].subtract(before)
    fleet = _fleet(changes.values(), decisions)
    groups = {group: change for group, change in changes.items() if group and any(change.values())}
    return add(connection, backend, fleet, groups) if groups or any(fleet.values()) else 0


def add(connection: Connection, backend: Backend, fleet: Totals, groups: dict[str, Totals]) -> int:
    """A transaction holds one slot, so that no two wait for each other's rows."""

    def additions(table: str, addends: Iterable[str]) -> str:
        sums = ["{} + {}"] * len(INTEGER_COLUMNS) + [backend.text_sum]
        each = zip(COLUMNS, sums, addends, strict=True)
        return ", ".join(f"{name} = {sql.format(f'{table}.{name}', x)}" for name, sql, x in each)

    marks, table = [backend.placeholder] * len(COLUMNS), group_totals.name
    update = f"UPDATE {fleet_totals.name} SET {additions(fleet_totals.name, marks)}"
    slot = backend.update_a_slot(connection, update, _row(fleet))
    if groups:
        connection.exec_driver_sql(
            f"INSERT INTO {table} (group_name, slot, {', '.join(COLUMNS)}) "
            f"VALUES ({', '.join([*marks[:2], *marks])}) ON CONFLICT (group_name, slot) "
            f"DO UPDATE SET {additions(table, (f'excluded.{name}' for name in COLUMNS))}",
            [(group, slot, *_row(change)) for group, change in groups.items()],
        )
    return slot


def _row(totals: Totals) -> Row:
    return *map(totals.__getitem__, INTEGER_COLUMNS), str(totals["total_cost"])


def corrections(connection: Connection) -> tuple[Totals, dict[str, Totals]]:
    """What to `add` to make the totals equal a scan of the devices, which must see one snapshot.

    Each later commit moves both alike, so the corrections stay right however late they are added.
    """
    columns = (cast(c, BigInteger) if c.name in COUNTS else c for c in devices.c[SHARE_COLUMNS])
    with connection.execute(select(*columns).execution_options(yield_per=SCAN_ROWS)) as scan:
        groups = _by_group(by_column(SHARE_COLUMNS, rows) for rows in scan.partitions())
    fleet = _fleet(groups.values(), 0)
    fleet.subtract(read(connection, None))
    fleet["decisions"] = 0  # It includes those of deleted devices, so no scan can check it.
    for group, *stored in connection.execute(select(*group_totals.c["group_name", *COLUMNS])):
        groups[group].subtract(dict(zip(COLUMNS, map(int, stored), strict=True)))
    return fleet, {group: wrong for group, wrong in groups.items() if group and any(wrong.values())}


def _fleet(groups: Iterable[Totals], decisions: int) -> Totals:
    fleet: Totals = Counter()
    for group in groups:
        fleet.update(group)
    fleet["decisions"] = decisions
    return fleet


def _by_group(parts: Iterable[Columns]) -> defaultdict[str | None, Totals]:
    totals: defaultdict[str | None, Totals] = defaultdict(Counter)
    for shares in parts:
        groups = shares["group_name"]
        if len(set(groups)) == 1:
            totals[groups[0]].update(_sum(shares))
            continue
        grouped = defaultdict(list)
        for share in zip(*map(shares.__getitem__, SHARE_COLUMNS), strict=True):
            grouped[share[0]].append(share)
        for group, own in grouped.items():
            totals[group].update(_sum(by_column(SHARE_COLUMNS, own)))
    return totals


def _sum(column: Columns) -> Totals:
    reasons, costs = column["attention"], column["total_cost"]
    healthy = [reason is None for reason in reasons]
    sound = [cost for cost in costs if type(cost) is float and abs(cost) < LARGEST_COST]
    totals: Totals = Counter(filter(None, reasons))
    totals.update(
        {name: sum(column[name]) for name in SUMMED},
        devices=len(reasons),
        flagged=healthy.count(False),
        decisions=sum(column["rounds"]),
        healthy_measured=sum(compress(column["measured"], healthy)),
        healthy_violations=sum(compress(column["violations"], healthy)),
        total_cost=sum([int(cost * UNITS_PER_COST) for cost in sound]),
    )
    return totals
