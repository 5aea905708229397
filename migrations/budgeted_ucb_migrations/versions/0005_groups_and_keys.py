"""Put devices in groups, and store keys."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    grouped = sa.text("group_name IS NOT NULL")
    op.add_column("devices", sa.Column("group_name", name))
    op.create_index(
        "devices_by_group",
        "devices",
        ["group_name", "device_id"],
        sqlite_where=grouped,
        postgresql_where=grouped,
    )
    op.create_table(
        "budgeted_ucb_keys",
        sa.Column("key_id", name, primary_key=True),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("group_name", name),
        sa.Column("created_at", sa.Double, nullable=False),
    )
