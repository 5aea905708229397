"""Count excused packets."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("decisions", sa.Column("excused", sa.BigInteger))
    for table in ("devices", "fleet_totals", "budgeted_ucb_group_totals"):
        op.add_column(
            table, sa.Column("excused", sa.BigInteger, nullable=False, server_default="0")
        )
