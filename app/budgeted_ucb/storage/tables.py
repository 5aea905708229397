"""The schema as the queries see it. Migrations create it, and a test keeps the two alike.

A device's `uid` is drawn at random on registration. It leads the keys of its decisions and days, so
those two tables can be distributed by device, and a name registered again inherits nothing. No
query may join them to another table, or lock their rows for more than one device: Citus refuses.
"""

from dataclasses import fields
from itertools import starmap
from typing import Any, get_args

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

from budgeted_ucb.learning.attention import REASONS
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.learning.usage import Day

metadata = MetaData()

VERSION_TABLE = "budgeted_ucb_version"

COUNT_TOTALS = (
    "devices",
    "flagged",
    "decisions",
    "feedbacks",
    "heard",
    "lost",
    "excused",
    "measured",
    "violations",
    "healthy_measured",
    "healthy_violations",
)

SORT_KEYS = ("recent_reward", "battery_ends_at", "last_heard_at", "mean_cost")

# On SQLite only INTEGER, which holds 64 bits there, makes a key the row's own address.
Uid = BigInteger().with_variant(Integer, "sqlite")
# Byte order on both databases, so that pages and prefixes agree.
Name = Text().with_variant(Text(collation="C"), "postgresql")


def _partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    condition = text(where)
    return Index(name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition)


def _column(name: str, kind: Any, *, nullable: bool = False) -> Column[Any]:
    """For a field of type int or float, perhaps or None."""
    kinds = get_args(kind) or (kind,)
    return Column(
        name, Double if float in kinds else BigInteger, nullable=nullable or len(kinds) > 1
    )


def _totals() -> list[Column[Any]]:
    """`total_cost` holds an integer of any size, as `totals.py` explains."""
    counts = (_column(name, int) for name in (*COUNT_TOTALS, *REASONS))
    return [*counts, Column("total_cost", Text, nullable=False)]


# Each field of a report, by its column. `level` is already the one decided.
REPORT_COLUMNS = {
    "used_level" if name == "level" else name: kind for name, kind in Report.__annotations__.items()
}

devices = Table(
    "devices",
    metadata,
    Column("uid", Uid, primary_key=True, autoincrement=False),
    Column("device_id", Name, nullable=False),
    Column("group_name", Name),
    Column("cohort", Name),
    Column("retired", Boolean, nullable=False),
    Column("note", Text),
    Column("name", Text),
    Column("name_for_search", LargeBinary),
    Column("settings", Text, nullable=False),
    Column("random_seed", BigInteger, nullable=False),
    *(_column(field.name, field.type) for field in fields(Tally)),
    Column("needs_attention", Boolean, nullable=False),
    Column("attention", Name),
    Column("recent_reward", Double),
    Column("mean_cost", Double),
    Column("usage", LargeBinary),
    Column("allowed_arms", LargeBinary),
    Column("state", LargeBinary, nullable=False),
    Index("devices_by_name", "device_id", unique=True),
    _partial_index("devices_needing_attention", "device_id", where="needs_attention"),
    _partial_index("devices_by_group", "group_name", "device_id", where="group_name IS NOT NULL"),
    _partial_index(
        "devices_needing_attention_by_group",
        "group_name",
        "device_id",
        where="needs_attention AND group_name IS NOT NULL",
    ),
    _partial_index("devices_by_reason", "attention", "device_id", where="attention IS NOT NULL"),
    _partial_index(
        "devices_by_group_and_reason",
        "group_name",
        "attention",
        "device_id",
        where="attention IS NOT NULL AND group_name IS NOT NULL",
    ),
    _partial_index(
        "devices_with_names", "device_id", "name_for_search", where="name_for_search IS NOT NULL"
    ),
    _partial_index(
        "devices_with_names_by_group",
        "group_name",
        "device_id",
        "name_for_search",
        where="name_for_search IS NOT NULL AND group_name IS NOT NULL",
    ),
    _partial_index("devices_to_check", "silence_check_at", where="silence_check_at IS NOT NULL"),
    _partial_index("devices_by_cohort", "cohort", "device_id", where="cohort IS NOT NULL"),
    _partial_index(
        "devices_by_group_and_cohort",
        "group_name",
        "cohort",
        "device_id",
        where="cohort IS NOT NULL AND group_name IS NOT NULL",
    ),
    _partial_index("devices_retired", "device_id", where="retired"),
    *(
        _partial_index(f"devices_by_{key}", key, "device_id", where=f"{key} IS NOT NULL")
        for key in SORT_KEYS
    ),
)

# An open decision has `expires_at`; a closed one has `ended_at`, and a reward unless it expired.
# Times are seconds since 1970. No foreign key: it would cost a look-up for every decision, and
# make deleting a device one long transaction. `tag` is a random part of the id, because a restore
# makes rounds repeat; it is null in decisions made under schema 0001. `allowed_digest` covers
# a request's `last` too. `lost` is null in those answered before schema 0004, and `excused` in
# those before 0008.
decisions = Table(
    "decisions",
    metadata,
    Column("device_uid", BigInteger, primary_key=True),
    Column("round", BigInteger, primary_key=True),
    Column("decided_at", Double, nullable=False),
    Column("cap", Double, nullable=False),
    Column("level", Double, nullable=False),
    Column("mode", Text, nullable=False),
    Column("expected_cost", Double),
    Column("budget", Double, nullable=False),
    Column("violation_rate", Double, nullable=False),
    Column("request_id", Text),
    Column("allowed_digest", BigInteger),
    Column("tag", BigInteger),
    Column("expires_at", Double),
    Column("ended_at", Double),
    *(_column(name, kind, nullable=True) for name, kind in REPORT_COLUMNS.items()),
    _partial_index(
        "decisions_by_request",
        "device_uid",
        "request_id",
        where="request_id IS NOT NULL",
        unique=True,
    ),
    _partial_index("decisions_open", "expires_at", where="expires_at IS NOT NULL"),
    _partial_index("decisions_closed", "ended_at", where="ended_at IS NOT NULL"),
)

# Deleted devices whose logs were too long to remove at once.
deleted_devices = Table(
    "deleted_devices", metadata, Column("device_uid", Uid, primary_key=True, autoincrement=False)
)

# `sha256` is the secret's digest. Revoking a key deletes its row. The table's name is one that no
# application in the same database will have taken.
keys = Table(
    "budgeted_ucb_keys",
    metadata,
    Column("key_id", Name, primary_key=True),
    Column("sha256", LargeBinary, nullable=False),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("group_name", Name),
    Column("created_at", Double, nullable=False),
)

# The fleet's figures are the sum of its 32 slots, and a group's the sum of its rows.
fleet_totals = Table(
    "fleet_totals",
    metadata,
    Column("slot", Integer, primary_key=True, autoincrement=False),
    *_totals(),
)
group_totals = Table(
    "budgeted_ucb_group_totals",
    metadata,
    Column("group_name", Name, primary_key=True),
    Column("slot", Integer, primary_key=True, autoincrement=False),
    *_totals(),
)

# A device's latest day is in its `usage`, and moves here with its first report on another.
device_days = Table(
    "budgeted_ucb_device_days",
    metadata,
    Column("device_uid", BigInteger, primary_key=True),
    Column("day", BigInteger, primary_key=True),
    *starmap(_column, Day.__annotations__.items()),
    sqlite_with_rowid=False,
)
# An empty group or cohort stands for all of them, so a report counts in up to four rows.
fleet_days = Table(
    "budgeted_ucb_fleet_days",
    metadata,
    Column("group_name", Name, primary_key=True),
    Column("cohort", Name, primary_key=True),
    Column("day", BigInteger, primary_key=True),
    Column("slot", Integer, primary_key=True, autoincrement=False),
    *starmap(_column, Day.__annotations__.items()),
    Index("budgeted_ucb_fleet_days_by_day", "day"),
)

# One row: for how many seconds some replica has run, and the database's time at the latest count.
uptime = Table(
    "budgeted_ucb_uptime",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("running_s", Double, nullable=False),
    Column("counted_at", Double, nullable=False),
)
