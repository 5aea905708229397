"""`copy-database` below the command: what arrives, what is refused, and what is left alone."""

import secrets
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url, select

from budgeted_ucb.storage import free_text
from budgeted_ucb.storage.copy.run import copy_database
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import StorageError
from budgeted_ucb.storage.tables import metadata
from tests.support import released
from tests.support.database import connected, execute
from tests.support.postgres import PASSWORD, Postgres

KINDS = ("sqlite", "postgresql")
SAME_KIND = [pytest.param((kind, kind), marks=pytest.mark.slow) for kind in KINDS]
ONE_DEVICE = "WHERE device_id = 'unplayed'"


def copy(source, target, meanwhile=lambda: None):
    return copy_database(source, target, lambda *_: meanwhile())


def migrated(url):
    with closing(Database(url)) as database:
        database.migrate()
    return url


def filled(url):
    released.load(url)
    return migrated(url)


def contents(url):
    with connected(url) as connection:
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in metadata.sorted_tables
        }


def files_of(url):
    return {file.name: file.read_bytes() for file in Path(make_url(url).database).parent.iterdir()}


def assert_empty(url):
    assert execute(migrated(url), "SELECT count(*) FROM decisions") == [(0,)]
    assert execute(url, "SELECT count(*), sum(devices) FROM fleet_totals") == [(32, 0)]


@pytest.fixture(params=[KINDS, KINDS[::-1], *SAME_KIND], ids="-to-".join)
def ends(request, empty_database):
    with empty_database(request.param[0]) as source, empty_database(request.param[1]) as target:
        yield source, target


@pytest.fixture
def other_file(tmp_path):
    return f"sqlite:///{tmp_path}/other.db"


def test_every_row_arrives_as_it_was_when_the_copy_began(ends):
    source, target = filled(ends[0]), migrated(ends[1])
    for table in ("devices", "decisions", "fleet_totals"):
        execute(source, f"UPDATE {table} SET excused = 3")
    before = contents(source)
    with connected(source) as service:  # Keeps the file open, as a service does.
        service.exec_driver_sql("SELECT count(*) FROM devices").all()
        change = "UPDATE fleet_totals SET decisions = decisions + 1"
        copied = copy(source, target, lambda: execute(source, change))
    assert contents(target) == before != contents(source)
    assert copied.counts == {name: len(rows) for name, rows in before.items()}


def test_the_first_release_is_copied_without_being_migrated(ends):
    source, target = ends
    released.load(source)
    execute(source, "CREATE TABLE invoices (id integer)")
    execute(target, "CREATE TABLE orders AS SELECT 7 AS id")
    assert copy(source, target).left_behind == ["invoices"]
    assert "tag" not in columns_of(source, "decisions")
    assert execute(target, "SELECT id FROM orders") == [(7,)]
    arrived, expected = contents(target), contents(migrated(source))
    # The two databases add up a window's rewards in their own ways.
    for row, wanted in zip(arrived.pop("devices"), expected.pop("devices"), strict=True):
        assert list(row) == [pytest.approx(v, rel=1e-12) if type(v) is float else v for v in wanted]
    assert arrived == expected


def columns_of(url, table):
    with connected(url) as connection:
        return list(connection.exec_driver_sql(f"SELECT * FROM {table} LIMIT 0").keys())


def test_a_file_is_left_byte_for_byte_as_source_and_as_refused_target(sqlite_url, other_file):
    released.load(sqlite_url)
    before = files_of(sqlite_url)
    copy(sqlite_url, other_file)
    with pytest.raises(StorageError, match="already holds data, in decisions, devices"):
        copy(other_file, sqlite_url)
    assert files_of(sqlite_url) == before


def test_a_closed_file_that_changes_meanwhile_is_not_trusted(sqlite_url, other_file):
    change = "UPDATE fleet_totals SET decisions = decisions + 1"
    with pytest.raises(StorageError, match="changed it during the copy"):
        copy(filled(sqlite_url), other_file, lambda: execute(sqlite_url, change))
    assert_empty(other_file)


def test_a_database_is_not_copied_onto_itself(database_url):
    respelled = database_url.replace("/test.db", "/./test.db").replace("postgresql:", "postgres:")
    with pytest.raises(StorageError, match="same database"):
        copy(migrated(database_url), respelled)


def test_no_one_else_writes_to_the_target_meanwhile(other_file, postgres_url):
    def write():
        with psycopg.connect(postgres_url) as other:
            other.execute("SET lock_timeout = 10")
            with pytest.raises(psycopg.errors.LockNotAvailable):
                other.execute("INSERT INTO deleted_devices VALUES (1)")

    assert copy(filled(other_file), migrated(postgres_url), write).counts["devices"]


def test_rows_that_do_not_arrive_undo_the_copy(sqlite_url, other_file):
    trigger = "CREATE TRIGGER lose BEFORE INSERT ON devices BEGIN SELECT RAISE(IGNORE); END"
    execute(migrated(other_file), trigger)
    with pytest.raises(StorageError, match="rows in devices, but 0 arrived"):
        copy(filled(sqlite_url), other_file)
    assert_empty(other_file)


def test_a_source_must_be_ours_and_no_newer(database_url, other_file):
    execute(database_url, "CREATE TABLE invoices (id integer)")
    with pytest.raises(StorageError, match="none of budgeted-ucb's tables"):
        copy(database_url, other_file)
    execute(migrated(database_url), "UPDATE budgeted_ucb_version SET version_num = '9999'")
    with pytest.raises(StorageError, match=r"source .* newer release"):
        copy(database_url, other_file)
    assert files_of(other_file) == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    ["rounds = 'many'", "rounds = 1.5", "needs_attention = 2", "settings = 'a' || char(0)"],
)
def test_a_value_that_only_sqlite_holds_is_named(sqlite_url, postgres_url, other_file, damage):
    execute(filled(sqlite_url), f"UPDATE devices SET {damage} {ONE_DEVICE}")
    column = damage.split()[0]
    with pytest.raises(StorageError, match=f"the {column} of .* device_id 'unplayed'"):
        copy(sqlite_url, postgres_url)
    assert_empty(postgres_url)
    copy(sqlite_url, other_file)
    query = f"SELECT {column} FROM devices {ONE_DEVICE}"
    assert execute(other_file, query) == execute(sqlite_url, query)


@pytest.mark.slow
def test_damage_is_carried_over_or_named_but_never_mended(postgres_url, other_file, sqlite_url):
    damage = "state = 'x', settings = '{', total_cost = 'Infinity'"
    execute(filled(postgres_url), f"UPDATE devices SET {damage} {ONE_DEVICE}")
    copy(postgres_url, other_file)
    assert contents(other_file) == contents(postgres_url)
    execute(postgres_url, f"UPDATE devices SET last_level = 'NaN' {ONE_DEVICE}")
    with pytest.raises(StorageError, match=r"the last_level of .* 'unplayed': nan"):
        copy(postgres_url, sqlite_url)


@pytest.mark.slow
def test_a_servers_settings_and_encoding_lose_nothing(postgres_server, sqlite_url, other_file):
    ids = ["网关-1", "café", "😀" * 128, "a\0b", "plain"]
    with closing(sqlite3.connect(make_url(filled(sqlite_url)).database)) as file, file:
        file.execute("UPDATE decisions SET request_id = NULL")
        named = [(each, row) for row, each in enumerate(ids, 1)]
        file.executemany("UPDATE decisions SET request_id = ? WHERE rowid = ?", named)
        file.execute("INSERT INTO budgeted_ucb_keys VALUES ('k', x'00', '北', 'admin', NULL, 0)")
    name = f"test_{secrets.token_hex(6)}"
    url = make_url(postgres_server()).set(database=name).render_as_string(hide_password=False)
    with psycopg.connect(postgres_server(), autocommit=True) as server:
        provider = "LOCALE_PROVIDER libc" if server.info.server_version >= 150000 else ""
        options = f"TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C' {provider}"
        server.execute(f"CREATE DATABASE {name} {options}")
        server.execute(f"ALTER DATABASE {name} SET extra_float_digits = -5")
        try:
            copy(sqlite_url, url)
            copy(url, other_file)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
    back = execute(other_file, "SELECT request_id FROM decisions WHERE request_id IS NOT NULL")
    assert sorted(free_text.original(each) for (each,) in back) == sorted(ids)
    ((key_name,),) = execute(other_file, "SELECT name FROM budgeted_ucb_keys")
    assert free_text.original(key_name) == "北"
    assert contents(other_file)["devices"] == contents(sqlite_url)["devices"]


@pytest.mark.slow
def test_a_standby_is_a_source_but_no_target(other_file, sqlite_url):
    with closing(Postgres()) as primary, closing(Postgres(standby_of=primary)) as standby:
        with pytest.raises(StorageError, match=r"the target .*read-only") as refusal:
            copy(filled(sqlite_url), standby.url)
        assert PASSWORD not in str(refusal.value)
        filled(primary.url)
        primary.restart_as_standby()
        assert copy(primary.url, other_file).from_standby
        assert contents(other_file) == contents(primary.url)
