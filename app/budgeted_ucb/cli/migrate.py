"""`migrate`."""

from contextlib import closing

from budgeted_ucb.cli.serve import DatabaseUrl
from budgeted_ucb.cli.shared.errors import reporting


def migrate(database_url: DatabaseUrl = None) -> None:
    """Bring the database's schema up to this release."""
    from budgeted_ucb.api.server.run import StartError, load_settings
    from budgeted_ucb.storage.database import Database
    from budgeted_ucb.storage.errors import StorageError

    with reporting(StartError, StorageError):
        url = load_settings(database_url=database_url).database_url.get_secret_value()
        with closing(Database(url)) as database:
            print(f"{database.name} is at schema {database.migrate()}.")
