"""A row that loads, but that its learner then fails on."""

import asyncio
import math
from contextlib import closing

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices.requests import Delete, Register
from budgeted_ucb.service.errors import DeviceDamagedError
from budgeted_ucb.storage.database import Database
from tests.support.database import execute


@pytest.mark.usefixtures("unhurried_commits")
def test_it_costs_one_more_transaction_and_one_entry_in_the_log(database_url, caplog, monkeypatch):
    async def play(database):
        commits = CommitQueue(database, queue_limit=1000)
        names = ("broken", "sound")
        await commits.submit(
            ANYONE, [Register(device_id=n, levels=[1, 2], policy="ucb1") for n in names]
        )
        execute(database_url, "UPDATE devices SET rounds = -5 WHERE device_id = 'broken'")
        write, writes = database.write, []
        monkeypatch.setattr(database, "write", lambda work: writes.append(work) or write(work))
        asks = [Decide(device_id=name, cap=1) for name in names] * 100
        results = await commits.submit(ANYONE, asks) + await commits.submit(ANYONE, asks)
        assert len(writes) == 4
        assert {type(result) for result in results[::2]} == {DeviceDamagedError}
        assert [result["round"] for result in results[1::2]] == list(range(1, 201))
        await commits.run(ANYONE, Delete("broken"))

    with closing(Database(database_url)) as database:
        database.migrate()
        asyncio.run(play(database))
    assert caplog.text.count("Device broken is damaged") == caplog.text.count("Traceback") == 1
    assert execute(database_url, "SELECT sum(devices) FROM fleet_totals") == [(1,)]


def test_state_that_could_not_be_loaded_is_never_packed():
    learner = Learner(DeviceSettings(levels=(1.0, 2.0), policy="ucb1"), seed=1)
    learner.feedback(learner.decide(1), reward=math.nan, cost=1)
    with pytest.raises(ValueError, match="holds nan"):
        learner.state()
