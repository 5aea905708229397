"""A replica that outlives a migration writes nothing, and turns unready."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import pytest
from alembic import command
from sqlalchemy.exc import DBAPIError

from budgeted_ucb.storage import schema
from budgeted_ucb.storage.database import Database
from tests.support import released
from tests.support.api import Device, metrics, ok, refused
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.service import Service

# Each kind of transaction in the releases up to schema 0007 has one of these, at greater length.
EARLIER = {
    "any commit": "SELECT uid, device_id, settings, seed, state FROM devices",
    "retention": "DELETE FROM decisions WHERE closed_at < 0",
    "a deleted log": "SELECT uid FROM deleted_devices LIMIT 1",
    "the first probe": "SELECT sum(devices), sum(needing_attention) FROM fleet_totals",
    "later probes": "UPDATE fleet_totals SET needing_attention = needing_attention + 0",
    "a new key": "INSERT INTO budgeted_ucb_keys (key_id, digest, name, role, created_at) "
    "VALUES ('k', 'd', 'n', 'admin', 0)",
    "revoking": "SELECT digest FROM budgeted_ucb_keys WHERE key_id = 'k'",
    "uptime": "UPDATE budgeted_ucb_uptime SET seconds = 1, counted_at = 1",
}
NEWER = "UPDATE budgeted_ucb_version SET version_num = '9999'"


def migrate(url):
    with closing(Database(url)) as database:
        database.migrate()


def test_every_transaction_of_an_earlier_release_fails(database_url):
    released.load(database_url, released.FOLDER / "schema_0007")
    for statement in EARLIER.values():
        execute(database_url, statement)
    migrate(database_url)
    for statement in EARLIER.values():
        with pytest.raises(DBAPIError, match="column"):
            execute(database_url, statement)


def test_another_applications_broken_view_does_not_stop_the_migration(sqlite_url):
    released.load(sqlite_url, released.FOLDER / "schema_0007")
    execute(sqlite_url, "CREATE VIEW theirs AS SELECT * FROM gone")
    migrate(sqlite_url)
    assert execute(sqlite_url, "SELECT random_seed FROM devices")


def test_a_replica_that_meets_a_newer_schema_writes_nothing_and_says_why(database_url):
    with Service(database_url) as service:
        device = Device(service.http, "pump").register()
        decision = device.decide()
        # As in a migration, the outage begins with another cause.
        execute(database_url, "ALTER TABLE fleet_totals RENAME TO away")
        refused(device.ask(), 503, "unavailable")
        execute(database_url, NEWER)
        execute(database_url, "ALTER TABLE away RENAME TO fleet_totals")
        for reply in (device.ask(), device.report(decision), service.http.delete(device.path)):
            refused(reply, 503, "unavailable")
        why = "schema 9999, from a newer release"
        assert why in refused(service.http.get("/readyz"), 503, "unavailable")
        assert service.log.count(why) == 1
        assert metrics(service.http)["ready"] == 0
        assert execute(database_url, "SELECT rounds, feedbacks FROM devices") == [(1, 0)]

        execute(database_url, NEWER.replace("9999", schema.revisions()[0]))
        assert device.decide()["round"] == 2
        ok(service.http.get("/readyz"))


def test_a_migration_waits_for_a_transaction_under_way(postgres_url, monkeypatch):
    began, may_end, changed = Event(), Event(), Event()
    waiting = (
        "SELECT 1 FROM pg_locks WHERE relation = 'budgeted_ucb_version'::regclass AND NOT granted"
    )

    with closing(Database(postgres_url)) as database, ThreadPoolExecutor() as pool:
        database.migrate()
        writing = pool.submit(asyncio.run, database.write(lambda _: (began.set(), may_end.wait())))
        began.wait()
        # The next release, whose one migration touches no table.
        known, built = ["next", *schema.revisions()], schema._built_by(schema.revisions()[0])
        monkeypatch.setattr(schema, "revisions", lambda: known)
        monkeypatch.setattr(schema, "_built_by", lambda _: built)
        monkeypatch.setattr(command, "upgrade", lambda *_: changed.set())
        migrating = pool.submit(migrate, postgres_url)
        try:
            wait_until(lambda: changed.is_set() or execute(postgres_url, waiting), "the migration")
            assert not changed.is_set()
        finally:
            may_end.set()
        writing.result(), migrating.result()
        assert changed.is_set()
