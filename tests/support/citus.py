"""A Citus cluster of the developer's own, which takes the place of PostgreSQL if it is named."""

import os

import psycopg
from sqlalchemy import make_url

from budgeted_ucb.storage.database import Database
from tests.support.docs import blocks
from tests.support.service import Service

URL = os.environ.get("BUDGETED_UCB_TEST_CITUS_URL")
DISTRIBUTED = """
    SELECT count(*) FROM pg_dist_partition
    WHERE logicalrelid IN ('decisions'::regclass, 'budgeted_ucb_device_days'::regclass)"""


def distribute(database_url):
    """With the documented SQL, unless the database is elsewhere or has been distributed."""
    if not str(database_url).startswith(make_url(URL).set(query={}).render_as_string(False)):
        return
    with psycopg.connect(database_url) as connection:
        if connection.execute(DISTRIBUTED).fetchone() == (0,):
            connection.execute(blocks("docs/databases.md", "sql")[0])


def distribute_after_each_migration(patch):
    """Not sooner, since many tests start from an empty database or from an earlier release's."""
    migrate, wait = Database.migrate, Service.wait

    def migrating(database):
        revision = migrate(database)
        url = database._backend.url
        distribute(url.set(drivername=url.get_backend_name()).render_as_string(False))
        return revision

    def waiting(service):
        wait(service)
        distribute(service.database_url)

    patch.setattr(Database, "migrate", migrating)
    patch.setattr(Service, "wait", waiting)
