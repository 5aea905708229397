"""Callers' queries take turns, and leave the service connections of its own."""

import asyncio
import threading
from contextlib import closing

import pytest

from budgeted_ucb.service import reading
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import UnavailableError
from budgeted_ucb.service.keys.keyring import Keyring
from budgeted_ucb.storage.database import Database
from tests.support.machine import PATIENCE_S


def site(name):
    return Caller.holding(b"", "gateway", name)


@pytest.fixture
def beside_stuck_reads(database_url):
    """Runs a check while each of these groups has five queries that do not end."""

    async def run(database, groups, check):
        reads, release, keyring = reading.Reads(database), threading.Event(), Keyring(database)
        async with keyring.running():
            stuck = [
                asyncio.create_task(reads.run(lambda *_: release.wait(PATIENCE_S), site(group)))
                for group in groups * 5
            ]
            await asyncio.sleep(0)
            try:
                await check(reads, database, keyring)
            finally:
                release.set()
                await asyncio.gather(*stuck, return_exceptions=True)

    with closing(Database(database_url)) as database:
        database.migrate()
        yield lambda groups, check: asyncio.run(run(database, groups, check))


def test_one_group_cannot_take_anothers_turn(beside_stuck_reads):
    async def check(reads, *_):
        assert await reads.run(lambda reader, _: reader.totals()["devices"], site("quiet")) == 0

    beside_stuck_reads(["busy"], check)


def test_many_groups_cannot_starve_probes_or_key_checks(beside_stuck_reads, monkeypatch):
    async def check(reads, database, keyring):
        await database.check()
        await keyring.catch_up()
        monkeypatch.setattr(reading, "LONGEST_WAIT_S", 0.01)
        with pytest.raises(UnavailableError, match="Too many reads"):
            await reads.run(lambda *_: None, site("late"))

    beside_stuck_reads(list("abcdef"), check)
