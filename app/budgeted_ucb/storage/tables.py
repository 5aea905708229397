"""The schema as the queries see it. Migrations create it, and a test keeps the two alike.

A device's `uid` is drawn at random on registration. It leads every key, so the tables can be
sharded by device, and a name registered again never inherits its predecessor's decisions.
"""

from typing import Any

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

metadata = MetaData()

# On SQLite only INTEGER, which holds 64 bits there, makes a key the row's own address.
Uid = BigInteger().with_variant(Integer, "sqlite")
# Byte order on both databases, so that pages and prefixes agree.
Name = Text().with_variant(Text(collation="C"), "postgresql")


def _partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    condition = text(where)
    return Index(name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition)


def _from_zero(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default="0")


devices = Table(
    "devices",
    metadata,
    Column("uid", Uid, primary_key=True, autoincrement=False),
    Column("device_id", Name, nullable=False),
    Column("group_name", Name),
    Column("settings", Text, nullable=False),
    Column("seed", BigInteger, nullable=False),
    Column("rounds", BigInteger, nullable=False),
    Column("feedbacks", BigInteger, nullable=False),
    Column("measured", BigInteger, nullable=False),
    Column("violations", BigInteger, nullable=False),
    Column("expired", BigInteger, nullable=False),
    Column("open_explores", BigInteger, nullable=False),
    Column("fallback_run", BigInteger, nullable=False),
    Column("total_reward", Double, nullable=False),
    Column("total_cost", Double, nullable=False),
    Column("recent_violation_rate", Double, nullable=False),
    Column("last_level", Double),
    Column("last_heard_at", Double),
    _from_zero("rounds_at_reset", BigInteger),
    _from_zero("feedbacks_at_reset", BigInteger),
    _from_zero("measured_at_reset", BigInteger),
    _from_zero("violations_at_reset", BigInteger),
    _from_zero("window_count", BigInteger),
    _from_zero("window_reward", Double),
    _from_zero("newer_half_reward", Double),
    Column("usual_reward", Double),
    _from_zero("usual_votes", Double),
    _from_zero("earning_rate", Double),
    _from_zero("dry_run", BigInteger),
    _from_zero("collapse_evidence", Double),
    _from_zero("collapsed", BigInteger),
    _from_zero("silent_rounds", BigInteger),
    _from_zero("silent_expiries", BigInteger),
    _from_zero("longest_lag", Double),
    _from_zero("lost", BigInteger),
    Column("decided_level", Double),
    Column("reported_level", Double),
    _from_zero("changes_spent", Double),
    Column("needs_attention", Boolean, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Index("devices_by_name", "device_id", unique=True),
    _partial_index("devices_needing_attention", "device_id", where="needs_attention"),
    _partial_index("devices_by_group", "group_name", "device_id", where="group_name IS NOT NULL"),
)

# An open decision has `expires_at`; a closed one has `closed_at`, and a reward unless it expired.
# Times are seconds since 1970. No foreign key: it would cost a look-up for every decision, and
# make deleting a device one long transaction. `tag` is a random part of the id, because a restore
# makes rounds repeat; it is null in decisions made under schema 0001. `allowed_digest` covers
# a request's `last` too. `lost` is null in those answered before schema 0004.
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
    Column("closed_at", Double),
    Column("reward", Double),
    Column("cost", Double),
    Column("used_level", Double),
    Column("margin_db", Double),
    Column("lost", BigInteger),
    _partial_index(
        "decisions_by_request",
        "device_uid",
        "request_id",
        where="request_id IS NOT NULL",
        unique=True,
    ),
    _partial_index("decisions_open", "expires_at", where="expires_at IS NOT NULL"),
    _partial_index("decisions_closed", "closed_at", where="closed_at IS NOT NULL"),
)

# Deleted devices whose logs were too long to remove at once.
deleted_devices = Table(
    "deleted_devices", metadata, Column("uid", Uid, primary_key=True, autoincrement=False)
)

# `digest` is the secret's SHA-256. Revoking a key deletes its row. The table's name is one that no
# application in the same database will have taken.
keys = Table(
    "budgeted_ucb_keys",
    metadata,
    Column("key_id", Name, primary_key=True),
    Column("digest", LargeBinary, nullable=False),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("group_name", Name),
    Column("created_at", Double, nullable=False),
)

# The fleet's figures are the sum of these rows, so that watching it scans no large table. Each
# process adds to a slot of its own choosing, so that replicas seldom wait for one another.
TOTALS_SLOTS = 32
fleet_totals = Table(
    "fleet_totals",
    metadata,
    Column("slot", Integer, primary_key=True, autoincrement=False),
    Column("devices", BigInteger, nullable=False),
    Column("needing_attention", BigInteger, nullable=False),
    Column("decisions", BigInteger, nullable=False),
    Column("measured", BigInteger, nullable=False),
    Column("violations", BigInteger, nullable=False),
    _from_zero("healthy_measured", BigInteger),
    _from_zero("healthy_violations", BigInteger),
)
