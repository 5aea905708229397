"""Keep names, deadlines for reports, each device's reason for attention, and more totals.

The rules below are copies of the service's at this revision, so that later changes cannot alter
what this migration does.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

REASONS = ("silent", "unanswered", "violating", "nothing_fits", "no_reward", "below_target")
TOTALS = ("feedbacks", "lost", *REASONS, "total_cost")
INDEXES = {
    "devices_by_reason": ("attention device_id", "attention IS NOT NULL"),
    "devices_by_group_and_reason": (
        "group_name attention device_id",
        "attention IS NOT NULL AND group_name IS NOT NULL",
    ),
    "devices_with_names": ("device_id name_for_search", "name_for_search IS NOT NULL"),
    "devices_with_names_by_group": (
        "group_name device_id name_for_search",
        "name_for_search IS NOT NULL AND group_name IS NOT NULL",
    ),
    "devices_to_check": ("silence_check_at", "silence_check_at IS NOT NULL"),
}
# The spread of the rewards so far is unknown, so it is taken to be as large as their mean.
# PostgreSQL refuses a product that overflows or underflows.
SQUARES = """{0}_squares = CASE WHEN abs({0}_reward) BETWEEN 1e-100 AND 1e100 AND {1} > 0
    THEN 2 * {0}_reward * {0}_reward / ({1}) ELSE 0 END"""
DEVICES = sa.text("""
    SELECT uid, group_name, CAST(feedbacks AS BIGINT) AS feedbacks, CAST(lost AS BIGINT) AS lost,
        total_cost, needs_attention, CASE WHEN needs_attention THEN settings END AS settings,
        rounds, rounds_at_reset, silent_rounds, silent_expiries, longest_lag,
        recent_violation_rate, fallback_run
    FROM devices WHERE uid > :after ORDER BY uid LIMIT 5000""")


def upgrade() -> None:
    _add_columns()
    halves = (("window", "window_count"), ("newer_half", "window_count - 50"))
    squares = ", ".join(SQUARES.format(*half) for half in halves)
    op.execute(f"UPDATE devices SET {squares} WHERE window_count > 0")
    _fill_reasons_and_totals()
    for name, (columns, where) in INDEXES.items():
        only = sa.text(where)
        op.create_index(name, "devices", columns.split(), sqlite_where=only, postgresql_where=only)
    op.create_table(
        "budgeted_ucb_uptime",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("counted_at", sa.Double, nullable=False),
    )
    op.execute("INSERT INTO budgeted_ucb_uptime VALUES (0, 0, 0)")


def _add_columns() -> None:
    def from_zero(name: str, kind: Any) -> sa.Column[Any]:
        return sa.Column(name, kind, nullable=False, server_default="0")

    for column in (
        sa.Column("name", sa.Text),
        sa.Column("name_for_search", sa.LargeBinary),
        sa.Column("attention", sa.Text().with_variant(sa.Text(collation="C"), "postgresql")),
        sa.Column("silent_at", sa.Double),
        sa.Column("silence_check_at", sa.Double),
        from_zero("window_squares", sa.Double),
        from_zero("newer_half_squares", sa.Double),
        from_zero("below_target", sa.BigInteger),
    ):
        op.add_column("devices", column)
    for table in ("fleet_totals", "budgeted_ucb_group_totals"):
        for name in TOTALS:
            op.add_column(
                table, from_zero(name, sa.Text if name == "total_cost" else sa.BigInteger)
            )


def _fill_reasons_and_totals() -> None:
    fleet: Counter[str] = Counter()
    groups: dict[str | None, Counter[str]] = defaultdict(Counter)
    for rows in _pages():
        reasons = {row.uid: _reason(row) for row in rows if row.needs_attention}
        for row in rows:
            is_sound = type(row.total_cost) is float and abs(row.total_cost) < 1e100
            cost = int(row.total_cost * 2.0**160) if is_sound else 0
            share = {"feedbacks": row.feedbacks, "lost": row.lost, "total_cost": cost}
            for totals in (fleet, groups[row.group_name]):
                totals.update(share | ({reasons[row.uid]: 1} if row.uid in reasons else {}))
        flagged = [{"uid": uid, "reason": reason} for uid, reason in reasons.items()]
        _run("UPDATE devices SET attention = :reason WHERE uid = :uid", flagged)

    def values(totals: Counter[str]) -> dict[str, object]:
        return {name: totals[name] for name in TOTALS} | {"total_cost": str(totals["total_cost"])}

    changes = ", ".join(f"{name} = :{name}" for name in TOTALS)
    _run(f"UPDATE fleet_totals SET {changes} WHERE slot = 0", [values(fleet)])
    table = "budgeted_ucb_group_totals"
    _run(
        f"UPDATE {table} SET {changes} WHERE group_name = :name "
        f"AND slot = (SELECT min(slot) FROM {table} WHERE group_name = :name)",
        [values(totals) | {"name": name} for name, totals in groups.items() if name],
    )


def _pages() -> Iterator[Sequence[sa.Row[Any]]]:
    after = -1
    while rows := op.get_bind().execute(DEVICES, {"after": after}).all():
        yield rows
        after = rows[-1].uid


def _run(statement: str, values: list[dict[str, object]]) -> None:
    if values:
        op.get_bind().execute(sa.text(statement), values)


def _reason(row: sa.Row[Any]) -> str:
    """Of a device that needs attention. A damaged one keeps its flag, under the likeliest."""
    try:
        if row.silent_rounds / 2 >= max(100, row.longest_lag) or row.silent_expiries >= 100:
            return "unanswered"
        settings = json.loads(row.settings)
        played = (row.rounds - row.rounds_at_reset) / settings["budget_rounds"]
        budget = settings["initial_budget"] * (1 - played)
        if row.recent_violation_rate <= max(settings["risk"], budget):
            return "nothing_fits" if row.fallback_run >= 10 else "no_reward"
    except (ArithmeticError, LookupError, TypeError, ValueError):
        pass
    return "violating"
