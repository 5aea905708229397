"""What a process did earlier never hides what the database says."""

import asyncio
from contextlib import closing

import pytest

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.storage.database import Database

ASK = Decide(device_id="pump", cap=1)


@pytest.fixture
def replicas(database_url):
    with closing(Database(database_url)) as first, closing(Database(database_url)) as second:
        first.migrate()
        run(first, Register(device_id="pump", levels=[1, 2], seed=1))
        run(first, ASK)
        yield first, second


def run(database, command):
    return asyncio.run(CommitQueue(database, queue_limit=10).run(ANYONE, command))


def loaded(database):
    return asyncio.run(database.write(lambda writer: writer.lock_devices(["pump"], [])))[0].learner


def test_another_replicas_decision_is_seen(replicas):
    assert [run(replica, ASK)["round"] for replica in replicas * 2] == [2, 3, 4, 5]


@pytest.mark.parametrize("change", [{"feedback_timeout_s": 5}, {"seed": 2}], ids=str)
def test_settings_that_another_replica_changed_back_are_seen(replicas, change):
    first, second = replicas
    run(first, Register(device_id="pump", levels=[1, 2], **change))
    run(second, Register(device_id="pump", levels=[1, 2], seed=1))
    learner = loaded(first)
    assert (learner.settings.feedback_timeout_s, learner.seed) == (604800, 1)


@pytest.mark.parametrize("saved", [False, True])
def test_a_failed_transaction_leaves_no_trace(replicas, saved):
    def fail(writer):
        devices = writer.lock_devices(["pump"], [])
        devices[0].learner.decide(1)
        writer.save_progress(devices if saved else [])
        raise RuntimeError

    with pytest.raises(RuntimeError):
        asyncio.run(replicas[0].write(fail))
    assert loaded(replicas[0]).tally.rounds == 1
