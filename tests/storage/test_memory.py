import asyncio
import gc
import weakref
from contextlib import closing

from budgeted_ucb.storage.database import Database


def test_a_commits_rows_are_freed_without_a_collection(sqlite_url):
    """The service seldom collects, so a cycle would hold hundreds of megabytes of rows."""
    with closing(Database(sqlite_url)) as database:
        database.migrate()
        gc.disable()
        try:
            writer = asyncio.run(database.write(weakref.ref))
            asyncio.run(database.write(bool))  # The thread holds its latest work until the next.
            assert writer() is None
        finally:
            gc.enable()
