import asyncio
from contextlib import closing

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import event

from budgeted_ucb.service.caller import ANYONE, Caller
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.decisions import log
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices import read
from budgeted_ucb.service.devices.requests import Delete, Register
from budgeted_ucb.service.fleet.read import fleet
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.listing import DeviceFilter
from budgeted_ucb.storage.schema import VERSION_TABLE, alembic_config
from budgeted_ucb.storage.tables import metadata
from tests.support.database import connected, execute


def test_the_migrations_build_the_tables_that_the_queries_expect(database_url):
    with closing(Database(database_url)) as database:
        assert database.migrate() == database.migrate()
    with connected(database_url) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []


def test_a_restore_from_before_keys_drops_the_keys_that_it_left(database_url):
    with connected(database_url) as connection:
        command.upgrade(alembic_config(connection, None), "0004")
        metadata.tables["budgeted_ucb_keys"].create(connection)
    key = "INSERT INTO budgeted_ucb_keys VALUES ('id', 'digest', 'name', 'admin', NULL, 0)"
    execute(database_url, key)
    with closing(Database(database_url)) as database:
        database.migrate()
    assert execute(database_url, "SELECT * FROM budgeted_ucb_keys") == []


def test_every_commit_reaches_the_disk(database_url):
    setting, wanted = "PRAGMA synchronous", 2
    if database_url.startswith("postgresql"):
        database_url += "+-csynchronous_commit%3Doff"
        setting, wanted = "SHOW synchronous_commit", "on"
    with closing(Database(database_url)) as database:
        database.migrate()
        found = database.write(lambda writer: writer._connection.exec_driver_sql(setting).scalar())
        assert asyncio.run(found) == wanted


@pytest.mark.parametrize("table", ["devices", "decisions"])
def test_no_query_scans_a_large_table(sqlite_url, table):
    async def use_everything(database):
        commits = CommitQueue(database, queue_limit=100)
        await commits.run(ANYONE, Register(device_id="pump", levels=[1, 2]))
        made = await commits.run(ANYONE, Decide(device_id="pump", cap=1, request_id="a"))
        await commits.run(ANYONE, Feedback(decision_id=made["decision_id"], reward=1, cost=1))
        device = await database.read(lambda reader: read.any_device(reader, ANYONE, "pump"))
        for work in (
            lambda reader: read.page(reader, ANYONE, DeviceFilter(prefix="AA:B"), "", "", "", 10),
            lambda reader: read.page(reader, ANYONE, DeviceFilter(None, True), "", "", "", 10),
            lambda reader: log.page(reader, ANYONE, device, "", 10, True),
            lambda reader: reader.overdue(0, 10),
            lambda reader: reader.has_closed(0),
            lambda reader: fleet(reader, ANYONE, None),
            lambda reader: fleet(reader, ANYONE, "north"),
            lambda reader: read.page(reader, ANYONE, DeviceFilter("north"), "", "", "", 10),
            lambda reader: read.page(reader, ANYONE, DeviceFilter("north", True), "", "", "", 10),
            lambda reader: read.page(reader, ANYONE, DeviceFilter(reason="silent"), "", "", "", 10),
            lambda reader: read.page(reader, ANYONE, DeviceFilter(), "a name", "", "", 10),
            lambda reader: read.page(reader, ANYONE, DeviceFilter("north"), "a name", "", "", 10),
            lambda reader: reader.due_for_a_silence_check(0, 10, [1]),
            lambda reader: reader.awaits_any_report(),
            lambda reader: log.page(reader, Caller("gateway", "north", ""), device, "", 10, True),
        ):
            await database.read(work)
        await database.write(lambda writer: writer.prune_closed(0))
        await commits.run(ANYONE, Delete("pump"))

    plans = []

    def explain(_connection, cursor, statement, values, _context, many):
        if statement.startswith(("SELECT", "UPDATE", "DELETE")):
            steps = cursor.execute(f"EXPLAIN QUERY PLAN {statement}", values[0] if many else values)
            plans.extend(step[-1] for step in steps)

    with closing(Database(sqlite_url)) as database:
        database.migrate()
        for engine in (database._read_engine, database._write_engine):
            event.listen(engine, "before_cursor_execute", explain)
        asyncio.run(use_everything(database))
    assert [step for step in plans if step.startswith(f"SEARCH {table}")]
    for index in ("devices_by_group", "devices_needing_attention_by_group"):
        assert len([step for step in plans if f"{index} (group_name=?" in step]) == 1
    for index in ("by_reason", "with_names ", "with_names_by_group", "to_check"):
        assert [step for step in plans if f"devices_{index}" in step]
    assert not [step for step in plans if step.startswith(f"SCAN {table}") or "B-TREE" in step]
