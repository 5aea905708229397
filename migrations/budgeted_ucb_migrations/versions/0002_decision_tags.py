"""Give decisions a random tag for their ids. Older ones have none, and keep the ids they had."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Nullable and without a default, so that neither database visits a row.
    op.add_column("decisions", sa.Column("tag", sa.BigInteger))
