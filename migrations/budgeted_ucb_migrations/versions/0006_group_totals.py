"""Keep each group's totals, and index its devices that need attention."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

SUMS = {
    "devices": "1",
    "needing_attention": "CASE WHEN needs_attention THEN 1 ELSE 0 END",
    "decisions": "rounds",
    "measured": "measured",
    "violations": "violations",
    "healthy_measured": "CASE WHEN needs_attention THEN 0 ELSE measured END",
    "healthy_violations": "CASE WHEN needs_attention THEN 0 ELSE violations END",
}


def upgrade() -> None:
    name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "budgeted_ucb_group_totals",
        sa.Column("group_name", name, primary_key=True),
        sa.Column("slot", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(total, sa.BigInteger, nullable=False) for total in SUMS),
    )
    # SQLite lets a damaged count be of any type.
    sums = ", ".join(f"sum(CAST({each} AS BIGINT))" for each in SUMS.values())
    op.execute(
        f"INSERT INTO budgeted_ucb_group_totals (group_name, slot, {', '.join(SUMS)}) "
        f"SELECT group_name, 0, {sums} FROM devices WHERE group_name IS NOT NULL "
        "GROUP BY group_name"
    )
    wanted = sa.text("needs_attention AND group_name IS NOT NULL")
    op.create_index(
        "devices_needing_attention_by_group",
        "devices",
        ["group_name", "device_id"],
        sqlite_where=wanted,
        postgresql_where=wanted,
    )
