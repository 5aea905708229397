"""A Citus cluster of the developer's own, which takes the place of PostgreSQL if it is named."""

import os

from sqlalchemy import make_url

from budgeted_ucb.storage.database import Database
from tests.support.database import connected
from tests.support.docs import blocks
from tests.support.service import Service

URL = os.environ.get("BUDGETED_UCB_TEST_CITUS_URL")
DISTRIBUTED = """
    SELECT count(*) FROM pg_dist_partition
    WHERE logicalrelid IN ('decisions'::regclass, 'budgeted_ucb_device_days'::regclass)"""


def distribute(database_url):
    """With the documented SQL, unless the database is elsewhere or has been distributed."""
    if not database_url.startswith(make_url(URL).set(query={}).render_as_string(False)):
        return
    with connected(database_url) as connection:
        if connection.exec_driver_sql(DISTRIBUTED).fetchone() == (0,):
            connection.exec_driver_sql(blocks("docs/databases.md", "sql")[0])


def distribute_after_each_migration(patch):
    """Not sooner, since many tests start from an empty database or from an earlier release's."""
    create, migrate, wait = Database.__init__, Database.migrate, Service.wait

    def creating(database, url):
        create(database, url)
        database.given_url = url

    def migrating(database):
        revision = migrate(database)
        distribute(database.given_url)
        return revision

    def waiting(service):
        wait(service)
        distribute(service.database_url)

    patch.setattr(Database, "__init__", creating)
    patch.setattr(Database, "migrate", migrating)
    patch.setattr(Service, "wait", waiting)
