"""Our tables beside another application's, and the first release's databases among them."""

import subprocess
from contextlib import closing

import pytest
from sqlalchemy import inspect, make_url

from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import StorageError
from budgeted_ucb.storage.tables import metadata
from tests.support import released
from tests.support.database import connected, execute
from tests.support.machine import program

OURS = {*metadata.tables, "budgeted_ucb_version"}


def migrate(url):
    with closing(Database(url)) as database:
        return database.migrate()


def tables(url):
    with connected(url) as connection:
        return set(inspect(connection).get_table_names())


def assert_up_to_date(url, revision):
    assert execute(url, "SELECT * FROM budgeted_ucb_version") == [(revision,)]
    with connected(url) as connection:
        for table in metadata.tables.values():
            connection.execute(table.select()).all()


def install_another_application(url, revisions):
    execute(url, "CREATE TABLE invoices (id integer)")
    execute(url, "DROP TABLE IF EXISTS alembic_version")
    execute(url, "CREATE TABLE alembic_version (version_num varchar(32) PRIMARY KEY)")
    for revision in revisions:
        execute(url, f"INSERT INTO alembic_version VALUES ('{revision}')")


def searching(*urls):
    schemas = [make_url(url).query["options"].partition("=")[2] for url in urls]
    url = make_url(urls[0]).update_query_dict({"options": f"-csearch_path={','.join(schemas)}"})
    return url.render_as_string(hide_password=False)


@pytest.fixture
def other_schema(empty_database):
    with empty_database("postgresql") as url:
        yield url


@pytest.mark.parametrize("revisions", [[], ["0001"], ["0002"], ["0001", "ae1027a6acf"]], ids=str)
@pytest.mark.parametrize("before", [len, released.load, migrate], ids=["empty", "first", "today"])
@pytest.mark.slow
def test_another_applications_version_table_is_left_alone(database_url, before, revisions):
    before(database_url)
    install_another_application(database_url, revisions)
    migrate(database_url)
    assert_up_to_date(database_url, migrate(database_url))
    kept = execute(database_url, "SELECT * FROM alembic_version ORDER BY 1")
    assert kept == [(revision,) for revision in revisions]


def test_a_lone_version_table_is_not_taken_for_ours(database_url):
    install_another_application(database_url, ["0001"])
    execute(database_url, "DROP TABLE invoices")
    assert_up_to_date(database_url, migrate(database_url))
    assert execute(database_url, "SELECT * FROM alembic_version") == [("0001",)]


def test_adoption_frees_the_shared_version_table(database_url):
    released.load(database_url)
    assert_up_to_date(database_url, migrate(database_url))
    assert tables(database_url) == OURS


@pytest.mark.parametrize(
    ("statement", "clash"),
    [
        ("CREATE TABLE devices (uid integer)", "devices"),
        ("CREATE VIEW Decisions AS SELECT * FROM invoices", "decisions"),
        ("CREATE INDEX decisions_open ON invoices (id)", "decisions_open"),
    ],
)
def test_a_clash_of_names_is_explained_and_changes_nothing(database_url, statement, clash):
    install_another_application(database_url, ["0001"])
    execute(database_url, statement)
    before = tables(database_url)
    with pytest.raises(StorageError, match=rf"needs: {clash}\. Nothing was changed.* of its own"):
        migrate(database_url)
    assert tables(database_url) == before


def test_a_schema_of_our_own_avoids_a_clash(postgres_url, other_schema):
    install_another_application(other_schema, ["0001"])
    execute(other_schema, "CREATE TABLE devices (uid integer)")
    assert_up_to_date(postgres_url, migrate(searching(postgres_url, other_schema)))
    assert tables(other_schema) == {"alembic_version", "devices", "invoices"}


def test_our_tables_are_found_further_along_the_search_path(postgres_url, other_schema):
    released.load(postgres_url)
    install_another_application(other_schema, ["0001"])
    both = searching(other_schema, postgres_url)
    assert_up_to_date(postgres_url, migrate(both))
    assert tables(other_schema) == {"alembic_version", "invoices"}

    execute(other_schema, "CREATE TABLE devices (uid integer)")
    with pytest.raises(StorageError, match="needs: devices"):
        migrate(both)


def test_a_search_path_with_no_schema_is_explained(postgres_url):
    with pytest.raises(StorageError, match="search_path names no schema"):
        migrate(postgres_url + "_absent")


@pytest.mark.parametrize("folder", [released.FOLDER, *released.LATER_FOLDERS])
def test_a_releases_backup_restores_over_a_migrated_database(postgres_url, tmp_path, folder):
    released.load(postgres_url, folder)
    ((schema,),) = execute(postgres_url, "SELECT current_schema()")
    backup, target = tmp_path / "backup.dump", f"--dbname={postgres_url}"
    subprocess.run([program("pg_dump"), "-Fc", "-f", backup, "-n", schema, target], check=True)
    migrate(postgres_url)
    migrated = execute(postgres_url, "SELECT * FROM devices ORDER BY uid")
    totals = set(execute(postgres_url, "SELECT * FROM budgeted_ucb_group_totals"))
    execute(postgres_url, "DELETE FROM devices")
    execute(postgres_url, "UPDATE budgeted_ucb_group_totals SET devices = 0")

    restore = [program("pg_restore"), "--clean", "--if-exists", "--single-transaction"]
    subprocess.run([*restore, "-n", schema, target, backup], check=True)
    assert_up_to_date(postgres_url, migrate(postgres_url))
    assert execute(postgres_url, "SELECT * FROM devices ORDER BY uid") == migrated
    assert set(execute(postgres_url, "SELECT * FROM budgeted_ucb_group_totals")) == totals
    assert tables(postgres_url) == OURS
