"""Brings a database's schema up to this release."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from budgeted_ucb.storage.errors import StorageError


def upgrade(connection: Connection) -> str:
    """Run inside a transaction that holds the schema lock. Returns the resulting revision."""
    config = Config(attributes={"connection": connection})
    location = str(files("budgeted_ucb_migrations"))
    config.set_main_option("script_location", location.replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    current = MigrationContext.configure(connection).get_current_revision()
    if current is not None and current not in known:
        raise StorageError(
            f"The database has schema {current}, from a newer release; this one knows up to "
            f"{known[0]}. Upgrade budgeted-ucb, or restore a backup."
        )
    command.upgrade(config, "head")
    return known[0]
