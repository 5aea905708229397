"""Keep each day's history, cohorts, batteries and the keys to sort by, and count every report."""

import json
from math import isfinite
from struct import unpack_from
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SORT_KEYS = ("recent_reward", "battery_ends_at", "last_heard_at", "mean_cost")
INDEXES = {
    "devices_by_cohort": ("cohort device_id", "cohort IS NOT NULL"),
    "devices_by_group_and_cohort": (
        "group_name cohort device_id",
        "cohort IS NOT NULL AND group_name IS NOT NULL",
    ),
    "devices_retired": ("device_id", "retired"),
    **{f"devices_by_{key}": (f"{key} device_id", f"{key} IS NOT NULL") for key in SORT_KEYS},
}
# PostgreSQL refuses a quotient that underflows.
MEAN = "CASE WHEN {1} > 0 THEN CASE WHEN abs({0}) > 1e-200 THEN {0} / {1} ELSE 0 END END"
# Only a device that has reported in `last` can have reports that answered no decision.
DEVICES = sa.text("""
    SELECT uid, feedbacks, settings, state FROM devices
    WHERE uid > :after AND (lost > 0 OR last_heard_at IS NOT NULL) ORDER BY uid LIMIT 1000""")


def upgrade() -> None:
    _add_columns()
    op.execute(f"""UPDATE devices SET heard = CAST(feedbacks AS BIGINT),
        recent_reward = {MEAN.format("window_reward", "window_count")},
        mean_cost = {MEAN.format("total_cost", "measured")}""")
    _count_reports_that_answered_no_decision()
    _fill_totals()
    for name, (columns, where) in INDEXES.items():
        only = sa.text(where)
        op.create_index(name, "devices", columns.split(), sqlite_where=only, postgresql_where=only)
    op.create_table(
        "budgeted_ucb_device_days",
        sa.Column("device_uid", sa.BigInteger, primary_key=True),
        sa.Column("day", sa.BigInteger, primary_key=True),
        *_day(),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "budgeted_ucb_fleet_days",
        sa.Column("group_name", NAME, primary_key=True),
        sa.Column("cohort", NAME, primary_key=True),
        sa.Column("day", sa.BigInteger, primary_key=True),
        sa.Column("slot", sa.Integer, primary_key=True, autoincrement=False),
        *_day(),
    )
    op.create_index("budgeted_ucb_fleet_days_by_day", "budgeted_ucb_fleet_days", ["day"])


def _day() -> list[sa.Column[Any]]:
    return [
        sa.Column(name, sa.Double if name == "total_cost" else sa.BigInteger, nullable=False)
        for name in ("heard", "lost", "excused", "total_cost", "changes", "measured")
    ]


def _add_columns() -> None:
    for table in ("devices", "fleet_totals", "budgeted_ucb_group_totals"):
        for name in ("heard", "battery_short"):
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    for column in (
        sa.Column("battery_price", sa.Double, nullable=False, server_default="0"),
        sa.Column("retired", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("cohort", NAME),
        sa.Column("note", sa.Text),
        *(sa.Column(name, sa.Double) for name in ("battery_ends_at", "recent_reward", "mean_cost")),
        *(sa.Column(name, sa.LargeBinary) for name in ("usage", "allowed_arms")),
    ):
        op.add_column("devices", column)


def _count_reports_that_answered_no_decision() -> None:
    """No column counted them, but the learner's plays did."""
    connection, after = op.get_bind(), -(2**63)
    while rows := connection.execute(DEVICES, {"after": after}).all():
        plays = [(row, _plays(row.settings, row.state)) for row in rows]
        if more := [
            {"uid": row.uid, "heard": count}
            for row, count in plays
            if type(row.feedbacks) is int and count > row.feedbacks
        ]:
            connection.execute(sa.text("UPDATE devices SET heard = :heard WHERE uid = :uid"), more)
        after = rows[-1].uid


def _plays(settings: str, state: bytes) -> int:
    try:
        values, (state_format,) = json.loads(settings), unpack_from("<d", state)
        levels, end = len(values["levels"]), len(state) // 8
        starts = {2: end - 6 - 3 * min(levels, 32) - levels, 3: end - levels, 4: 9, 5: 9}
        start = starts[state_format] if values["policy"] == "budgeted-ucb" else 1
        plays = sum(unpack_from(f"<{levels}d", state, 8 * start))
    except Exception:  # The first format had no such reports, and a damaged row says nothing.
        return 0
    return int(plays) if isfinite(plays) and plays < 2**53 else 0


def _fill_totals() -> None:
    heard = "SELECT coalesce(sum(heard), 0) FROM devices"
    op.execute(f"UPDATE fleet_totals SET heard = ({heard}) WHERE slot = 0")
    op.execute(f"""
        UPDATE budgeted_ucb_group_totals AS own
        SET heard = ({heard} WHERE group_name = own.group_name)
        WHERE slot = (
            SELECT min(slot) FROM budgeted_ucb_group_totals WHERE group_name = own.group_name
        )""")
