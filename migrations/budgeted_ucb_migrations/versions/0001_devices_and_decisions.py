"""Create devices, their decision log, and the fleet's totals."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

UID = sa.BigInteger().with_variant(sa.Integer, "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    counts = ("rounds", "feedbacks", "measured", "violations", "expired")
    op.create_table(
        "devices",
        sa.Column("uid", UID, primary_key=True, autoincrement=False),
        sa.Column("device_id", NAME, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        *_required(sa.BigInteger(), "seed", *counts, "open_explores", "fallback_run"),
        *_required(sa.Double(), "total_reward", "total_cost", "recent_violation_rate"),
        sa.Column("needs_attention", sa.Boolean, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_index("devices_by_name", "devices", ["device_id"], unique=True)
    _partial_index("devices_needing_attention", "devices", ["device_id"], "needs_attention")
    if op.get_context().dialect.name == "postgresql":
        # A row is rewritten at every call. Leave room for its next version in the same page, and
        # do not compress it, which by default would start just below a usual row's size.
        op.execute("ALTER TABLE devices SET (fillfactor = 60, toast_tuple_target = 8160)")

    op.create_table(
        "decisions",
        sa.Column("device_uid", sa.BigInteger, primary_key=True),
        sa.Column("round", sa.BigInteger, primary_key=True),
        *_required(sa.Double(), "decided_at", "cap", "level"),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("expected_cost", sa.Double),
        *_required(sa.Double(), "budget", "violation_rate"),
        sa.Column("request_id", sa.Text),
        sa.Column("allowed_digest", sa.BigInteger),
        *(
            sa.Column(name, sa.Double)
            for name in ("expires_at", "closed_at", "reward", "cost", "used_level")
        ),
    )
    by_request = ["device_uid", "request_id"]
    _partial_index("decisions_by_request", "decisions", by_request, "request_id IS NOT NULL", True)
    _partial_index("decisions_open", "decisions", ["expires_at"], "expires_at IS NOT NULL")
    _partial_index("decisions_closed", "decisions", ["closed_at"], "closed_at IS NOT NULL")

    op.create_table("deleted_devices", sa.Column("uid", UID, primary_key=True, autoincrement=False))

    figures = ("devices", "needing_attention", "decisions", "measured", "violations")
    totals = op.create_table(
        "fleet_totals",
        sa.Column("slot", sa.Integer, primary_key=True, autoincrement=False),
        *_required(sa.BigInteger(), *figures),
    )
    op.bulk_insert(totals, [{"slot": slot, **dict.fromkeys(figures, 0)} for slot in range(32)])


def _required(kind: sa.BigInteger | sa.Double[float], *names: str) -> list[sa.schema.SchemaItem]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _partial_index(
    name: str, table: str, columns: list[str], where: str, unique: bool = False
) -> None:
    condition = sa.text(where)
    op.create_index(
        name, table, columns, unique=unique, sqlite_where=condition, postgresql_where=condition
    )
