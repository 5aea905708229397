"""On PostgreSQL, a large group is applied while the one before it is being written."""

import asyncio
import threading
from contextlib import closing

import pytest
from sqlalchemy.exc import OperationalError

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import LARGEST_COMMIT, CommitQueue
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.service.errors import UnavailableError
from budgeted_ucb.storage.database import Database
from tests.support.database import execute
from tests.support.machine import PATIENCE_S

pytestmark = pytest.mark.usefixtures("unhurried_commits")


def play(database_url, *names):
    """A full group of decisions for each name, all queued at once."""

    async def submit(commits):
        await commits.submit(
            ANYONE, [Register(device_id=name, levels=[1, 2]) for name in set(names)]
        )
        groups = [
            commits.submit(ANYONE, [Decide(device_id=n, cap=1)] * LARGEST_COMMIT) for n in names
        ]
        return await asyncio.gather(*groups, return_exceptions=True)

    with closing(Database(database_url)) as database:
        database.migrate()
        return asyncio.run(submit(CommitQueue(database, queue_limit=10_000)))


@pytest.fixture
def saving_together(monkeypatch):
    """Holds two groups back from saving until both are applied. Those of `failing` then fail."""
    both, save, failing = threading.Barrier(2, timeout=PATIENCE_S), UnitOfWork.save, set()

    def meet_and_save(ledger):
        if ledger.opened:
            both.wait()
        save(ledger)
        if any(device.device_id in failing for device, _ in ledger.opened):
            raise OperationalError("COMMIT", None, OSError("no space left"))

    monkeypatch.setattr(UnitOfWork, "save", meet_and_save)
    return failing


@pytest.mark.usefixtures("saving_together")
def test_two_groups_are_open_at_once_and_both_are_stored(postgres_url):
    assert [replies[-1]["round"] for replies in play(postgres_url, "a", "b")] == [1000, 1000]
    assert execute(postgres_url, "SELECT sum(decisions) FROM fleet_totals") == [(2000,)]


@pytest.mark.parametrize(("failed", "stored"), ["ab", "ba"])
def test_each_group_is_told_its_own_fate(postgres_url, saving_together, failed, stored):
    saving_together.add(failed)
    outcomes = dict(zip("ab", play(postgres_url, "a", "b"), strict=True))
    assert isinstance(outcomes[failed], UnavailableError)
    assert outcomes[stored][-1]["round"] == 1000
    rounds = dict(execute(postgres_url, "SELECT device_id, rounds FROM devices"))
    assert rounds == {failed: 0, stored: 1000}


def test_groups_for_one_device_keep_their_order(database_url):
    rounds = [reply["round"] for replies in play(database_url, *"aaaa") for reply in replies]
    assert rounds == list(range(1, 4001))
