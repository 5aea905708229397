"""Count excused packets, and keep a device's row under half a page on PostgreSQL."""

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
    if op.get_bind().dialect.name == "postgresql":
        # An update reuses its page only if the page can hold every row twice. So a longer row is
        # compressed, by LZ4 where the server has it, since the default is several times slower.
        op.execute("ALTER TABLE devices SET (fillfactor = 48, toast_tuple_target = 3900)")
        methods = "SELECT enumvals FROM pg_settings WHERE name = 'default_toast_compression'"
        if "lz4" in (op.get_bind().scalar(sa.text(methods)) or ()):
            for column in ("state", "settings"):
                op.execute(f"ALTER TABLE devices ALTER COLUMN {column} SET COMPRESSION lz4")
