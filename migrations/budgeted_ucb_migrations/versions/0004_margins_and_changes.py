"""Keep signal margins, lost packets, and what `rounds_per_change` needs."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    # Each is nullable or has a constant default, so that neither database rewrites a row.
    op.add_column("decisions", sa.Column("margin_db", sa.Double))
    op.add_column("decisions", sa.Column("lost", sa.BigInteger))
    for name in ("decided_level", "reported_level"):
        op.add_column("devices", sa.Column(name, sa.Double))
    for name, kind in (("lost", sa.BigInteger), ("changes_spent", sa.Double)):
        op.add_column("devices", sa.Column(name, kind, nullable=False, server_default="0"))
