"""Make every write and the readiness probe of an earlier release fail.

Those releases check the schema only when they start, so a column is renamed in each table that they
write. Later ones check it in every transaction, and no migration needs to do this again.
"""

from alembic import op

revision = "0010"
down_revision = "0009"

RENAMED = (
    ("devices", "seed", "random_seed"),
    ("decisions", "closed_at", "ended_at"),
    ("deleted_devices", "uid", "device_uid"),
    ("fleet_totals", "needing_attention", "flagged"),
    ("budgeted_ucb_group_totals", "needing_attention", "flagged"),
    ("budgeted_ucb_keys", "digest", "sha256"),
    ("budgeted_ucb_uptime", "seconds", "running_s"),
)


def upgrade() -> None:
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    if is_sqlite:  # Otherwise another application's broken view would stop the renaming.
        op.execute("PRAGMA writable_schema = ON")
    for table, old, new in RENAMED:
        op.execute(f"ALTER TABLE {table} RENAME COLUMN {old} TO {new}")
    if is_sqlite:
        op.execute("PRAGMA writable_schema = OFF")
