"""PostgreSQL as it is deployed: with failovers, connection limits and poolers."""

from contextlib import closing

import psycopg
import pytest

from tests.support.address import movable_address
from tests.support.api import Device, ok, refused
from tests.support.crowd import Crowd
from tests.support.machine import wait_until
from tests.support.pgbouncer import pgbouncer
from tests.support.postgres import Postgres
from tests.support.service import Service

pytestmark = pytest.mark.slow

SETTINGS = (
    "SELECT current_setting('lock_timeout'), current_setting('enable_seqscan'), "
    "current_setting('synchronous_commit'), current_setting('transaction_isolation')"
)


@pytest.fixture
def postgres():
    with closing(Postgres()) as server:
        yield server


def run(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def assert_one_outage(service, cause):
    wait_until(lambda: "answering again" in service.log, "the outage's end to be logged")
    errors = [line for line in service.log.splitlines() if " ERROR " in line]
    assert len(errors) == 1, service.log
    assert cause in errors[0]
    assert service.log.count("answering again") == 1


def fence(server):
    run(
        server.url, "ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()"
    )


@pytest.mark.parametrize("demote", [Postgres.restart_as_standby, fence])
def test_it_leaves_an_old_primary_that_is_read_only(postgres, demote):
    with (
        movable_address(postgres.port) as address,
        Service(postgres.url.replace(f":{postgres.port}/", f":{address.port}/")) as service,
    ):
        device = Device(service.http, "pump").register()
        device.play([0.5] * 3)
        with closing(Postgres(standby_of=postgres)) as successor:
            run(successor.url, "SELECT pg_promote()")
            demote(postgres)
            wait_until(lambda: service.http.get("/readyz").status_code == 503, "/readyz to fail")
            refused(device.ask(), 503, "unavailable")
            refused(service.http.get("/readyz"), 503, "unavailable")

            address.target = successor.port
            ok(service.http.get("/readyz"))
            assert device.decide()["round"] == 4
            assert device.get()["rounds"] == 4  # Reads have moved too.
            assert_one_outage(service, "Cannot use the database")


def test_an_outage_of_reads_alone_is_logged_once_and_so_is_its_end(postgres):
    run(
        postgres.url,
        "CREATE ROLE limited LOGIN PASSWORD 'pw' CONNECTION LIMIT 1",
        "CREATE DATABASE limited OWNER limited",
    )
    with Service(f"postgresql://limited:pw@127.0.0.1:{postgres.port}/limited") as service:
        device = Device(service.http, "pump").register()
        for _ in range(5):
            device.decide()
            refused(service.http.get("/readyz"), 503, "unavailable")
        assert "answering again" not in service.log
        run(postgres.url, "ALTER ROLE limited CONNECTION LIMIT -1")
        assert_one_outage(service, "too many connections")


def test_it_works_through_a_transaction_pooler_and_leaves_no_setting_behind(postgres):
    run(
        postgres.url,
        "ALTER DATABASE postgres SET synchronous_commit = off",
        "ALTER DATABASE postgres SET default_transaction_isolation = serializable",
    )
    with pgbouncer(postgres, pool_size=3) as url, Service(url) as first, Service(url) as second:
        run(
            url,
            f"CREATE TABLE seen AS {SETTINGS.replace('SELECT', 'SELECT ARRAY[')}] AS settings",
            "TRUNCATE seen",
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"INSERT INTO seen {SETTINGS.replace('SELECT', 'SELECT ARRAY[')}]; RETURN NULL; END $$",
            "CREATE TRIGGER note AFTER UPDATE ON devices EXECUTE FUNCTION note()",
        )
        theirs = set()
        with Crowd(first, second) as crowd:
            for _ in range(10):
                crowd.let_play(60)
                theirs.update(run(url, SETTINGS))
        assert not crowd.failures
        crowd.assert_stored_exactly(first.http)
        assert theirs == {("0", "on", "off", "serializable")}
        ours = run(url, "SELECT DISTINCT settings FROM seen")
        assert ours == [(["3500ms", "off", "on", "read committed"],)]
        assert run(url, "SELECT name FROM pg_prepared_statements") == []
