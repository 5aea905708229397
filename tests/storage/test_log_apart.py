"""What a join or a lock would settle, were the log always on the devices' machine."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.storage.database import Database
from tests.support.api import Device, ok, refused
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.service import Service


def test_decisions_of_a_device_that_is_gone_hold_up_no_expiry(database_url):
    async def overdue():
        commits = CommitQueue(database, queue_limit=100)
        for name in ("gone", "lost", "kept"):
            await commits.run(ANYONE, Register(device_id=name, levels=[1]))
            await commits.submit(ANYONE, [Decide(device_id=name, cap=1)] * 3)
        execute(database_url, "DELETE FROM devices WHERE device_id != 'kept'")
        return await database.read(lambda reader: reader.overdue(1e12, 3))

    with closing(Database(database_url)) as database:
        database.migrate()
        found = asyncio.run(overdue())
    ((uid,),) = execute(database_url, "SELECT uid FROM devices")
    assert sorted(found) == [(uid, 1), (uid, 2), (uid, 3)]


def test_a_decision_that_is_closed_after_its_device_was_freed_counts_once(postgres_url):
    with Service(postgres_url) as service, ThreadPoolExecutor() as pool:
        device = Device(service.http, "pump").register()
        decision = device.decide()
        with psycopg.connect(postgres_url) as worker:
            worker.execute("UPDATE decisions SET expires_at = NULL, ended_at = decided_at")
            reply = pool.submit(device.report, decision)
            waiting = f"SELECT 1 FROM pg_stat_activity WHERE {worker.info.backend_pid} = ANY"
            wait_until(lambda: execute(postgres_url, f"{waiting}(pg_blocking_pids(pid))"), "a wait")
        refused(reply.result(), 410, "decision_expired")
        assert ok(service.http.get("/fleet"))["feedbacks"] == 0
