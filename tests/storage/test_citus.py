"""What only a cluster can show. The other tests run on it too, as tests/support/citus.py says."""

from contextlib import closing

import pytest
from sqlalchemy import select

from budgeted_ucb.storage.copy.run import copy_database
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.recount import recount
from budgeted_ucb.storage.tables import decisions, device_days
from tests.support import citus
from tests.support.api import LEVELS, Device, batch, ok
from tests.support.database import connected, execute
from tests.support.machine import wait_until
from tests.support.service import Service, service_at

pytestmark = pytest.mark.skipif(not citus.URL, reason="BUDGETED_UCB_TEST_CITUS_URL is not set")

NAMES = [f"pump-{number}" for number in range(40)]
LAST = {"reward": 1, "cost": 0.1, "level": 0.1}


def count(url, rows):
    return execute(url, f"SELECT count(*) FROM {rows}")[0][0]


def workers_holding(url, table):
    shard = f"get_shard_id_for_distribution_column('{table}', {{}})"
    uids = execute(url, f"SELECT DISTINCT device_uid FROM {table}")
    shards = ", ".join(shard.format(uid) for (uid,) in uids)
    return len(
        execute(url, f"SELECT DISTINCT groupid FROM pg_dist_placement WHERE shardid IN ({shards})")
    )


def play(http):
    batch(http, "/decide", [{"device_id": name, "cap": 1, "last": LAST} for name in NAMES])


def test_days_of_two_cohorts_are_spread_read_recounted_and_copied(postgres_url, sqlite_url):
    items = [{"device_id": n, "levels": LEVELS, "cohort": "ab"[i % 2]} for i, n in enumerate(NAMES)]
    for day in (1, 2, 3):
        with service_at(f"2031-03-0{day} 12:00:00", postgres_url) as service:
            batch(service.http, "/devices", items)
            play(service.http)
            history = Device(service.http, NAMES[0]).history(days=3)
            query = {"cohort": "a", "against": "b"}
            compared = ok(service.http.get("/fleet/comparison", params=query))
    assert [day["heard"] for day in history] == [1, 1, 1]
    for table in (decisions, device_days):
        assert workers_holding(postgres_url, table.name) >= 2

    execute(postgres_url, "UPDATE fleet_totals SET heard = -1")
    assert recount(postgres_url) == (True, [])
    copy_database(postgres_url, sqlite_url, lambda *_: None)
    for table in (decisions, device_days):
        with connected(postgres_url) as source, connected(sqlite_url) as target:
            query = select(table).order_by(*table.primary_key)
            assert target.execute(query).all() == source.execute(query).all() != []
    with service_at("2031-03-03 12:00:00", sqlite_url) as service:
        assert ok(service.http.get("/fleet"))["heard"] == 120
        assert ok(service.http.get("/fleet/comparison?cohort=a&against=b")) == compared


def test_housekeeping_expires_prunes_and_removes_a_deleted_log(postgres_url):
    with Service(postgres_url) as service:
        batch(service.http, "/devices", [{"device_id": name, "levels": LEVELS} for name in NAMES])
        play(service.http)
        batch(service.http, "/decide", [{"device_id": NAMES[0], "cap": 1}] * 700)
        assert service.http.delete(f"/devices/{NAMES[0]}").status_code == 204
        execute(postgres_url, "UPDATE decisions SET expires_at = 1")
        wait_until(lambda: not count(postgres_url, "decisions WHERE ended_at IS NULL"), "expiry")
        wait_until(lambda: not count(postgres_url, "deleted_devices"), "the deleted log to go")
        assert count(postgres_url, "decisions") == len(NAMES) - 1
        execute(postgres_url, "UPDATE decisions SET ended_at = 1")
        wait_until(lambda: not count(postgres_url, "decisions"), "retention")
        assert "ERROR" not in service.log.upper()


def test_what_a_later_migration_may_do(postgres_url):
    with closing(Database(postgres_url)) as database:
        database.migrate()
    with connected(postgres_url) as migration:
        for table in ("devices", "decisions", "budgeted_ucb_device_days"):
            migration.exec_driver_sql(f"ALTER TABLE {table} ADD COLUMN retries bigint")
            migration.exec_driver_sql(f"CREATE INDEX {table}_retries ON {table} (retries)")
            migration.exec_driver_sql(f"UPDATE {table} SET retries = 0")
    for table in (decisions, device_days):
        execute(postgres_url, f"SELECT undistribute_table('{table.name}')")
    assert execute(postgres_url, citus.DISTRIBUTED) == [(0,)]
    citus.distribute(postgres_url)
    assert execute(postgres_url, citus.DISTRIBUTED) == [(2,)]
