"""How PostgreSQL's device rows are locked, which decides what two writers cost each other."""

import asyncio
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import event

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.storage.database import Database
from tests.support.database import execute
from tests.support.machine import wait_until


@pytest.fixture
def database(postgres_url):
    async def register():
        commands = [Register(device_id=f"pump-{number}", levels=[1]) for number in range(9)]
        await CommitQueue(opened, queue_limit=100).submit(ANYONE, commands)

    with closing(Database(postgres_url)) as opened:
        opened.migrate()
        asyncio.run(register())
        yield opened


def test_names_and_uids_are_locked_in_one_order(postgres_url, database, monkeypatch):
    monkeypatch.setattr("budgeted_ucb.storage.backends.postgres.DEVICE_WAIT_MS", 3000)
    rows = execute(postgres_url, "SELECT uid, device_id FROM devices ORDER BY uid")
    uids, names = zip(*reversed(rows), strict=True)
    waiting = "SELECT 1 FROM pg_stat_activity WHERE {} = ANY(pg_blocking_pids(pid))"

    async def lock_behind(other):
        locking = asyncio.create_task(
            database.write(lambda w: w.lock_devices(names[::2], uids[1:], wait=True))
        )
        query = waiting.format(other.info.backend_pid)
        await asyncio.to_thread(wait_until, lambda: execute(postgres_url, query), "a wait")
        free = other.execute("SELECT uid FROM devices FOR UPDATE SKIP LOCKED").fetchall()
        other.commit()
        return {uid for (uid,) in free}, [device.uid for device in await locking]

    with psycopg.connect(postgres_url) as other:
        other.execute("SELECT 1 FROM devices WHERE uid = %s FOR UPDATE", [uids[4]])
        free, locked = asyncio.run(lock_behind(other))
    assert free == set(uids[:5])
    assert locked == sorted(uids)


def test_a_row_that_changed_is_not_checked_against_the_whole_list(database):
    steps = []

    def explain(_connection, cursor, statement, values, _context, _many):
        if "FOR UPDATE" in statement:
            steps.extend(step for (step,) in cursor.execute(f"EXPLAIN {statement}", values))

    event.listen(database._write_engine, "before_cursor_execute", explain)
    asyncio.run(database.write(lambda writer: writer.lock_devices(["pump-1", "pump-2"], [1, 2])))
    _, under_the_lock = "\n".join(steps).split("LockRows")
    assert "devices_pkey" in under_the_lock
    assert "ANY" not in under_the_lock
