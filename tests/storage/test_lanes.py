"""Whose commands go into the next commit, and who is refused when the queue is full."""

import asyncio
from contextlib import closing
from functools import wraps

import pytest

from budgeted_ucb.service.caller import SERVICE, Caller
from budgeted_ucb.service.commit import transaction
from budgeted_ucb.service.commit.lanes import Job, Lanes
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.service.errors import UnavailableError
from budgeted_ucb.storage.database import Database

BUSY, QUIET = (Caller.holding(b"", "gateway", group) for group in ("busy", "quiet"))


def in_a_loop(test):
    return wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


def add(lanes, caller, *commands):
    lanes.add(job := Job(caller, len(commands)), commands)
    return job


def taken(lanes, limit):
    return "".join(item.command for item in lanes.take(limit))


@in_a_loop
async def test_parties_take_turns_and_each_keeps_its_order():
    lanes = Lanes(100)
    add(lanes, BUSY, *"abc")
    add(lanes, BUSY, *"def")
    add(lanes, QUIET, *"XY")
    assert [taken(lanes, 3), taken(lanes, 100), lanes.depth] == ["aXb", "Ycdef", 0]


@in_a_loop
async def test_a_single_call_does_not_wait_behind_its_own_partys_batches():
    lanes = Lanes(100)
    add(lanes, BUSY, *"abcdef")
    add(lanes, BUSY, "X")
    assert taken(lanes, 2) == "aX"


@in_a_loop
async def test_a_commit_that_is_half_full_ends_with_a_whole_batch():
    lanes = Lanes(100)
    for batch in ("abc", "def", "ghi"):
        add(lanes, BUSY, *batch)
    assert [taken(lanes, 8), taken(lanes, 8)] == ["abcdef", "ghi"]


def test_more_keys_give_a_group_no_more_turns():
    assert Caller.holding(b"1", "gateway", "busy").party == BUSY.party
    assert len({Caller.holding(key, "gateway", None).party for key in (b"1", b"2")}) == 2


@in_a_loop
async def test_a_full_queue_refuses_the_newest_call_of_its_longest_lane():
    lanes = Lanes(6)
    older, newer = add(lanes, BUSY, *"abc"), add(lanes, BUSY, *"def")
    with pytest.raises(UnavailableError):
        add(lanes, BUSY, *"gh")
    quiet = add(lanes, QUIET, "X")
    assert isinstance(newer.done.exception(), UnavailableError)
    assert not older.done.done()
    assert not quiet.done.done()
    assert [lanes.depth, taken(lanes, 100)] == [4, "Xabc"]


@in_a_loop
async def test_commands_that_come_back_go_first_and_within_the_limit():
    lanes = Lanes(5)
    add(lanes, BUSY, *"abc")
    add(lanes, QUIET, *"XY")
    _, *unreached = lanes.take(5)
    late = add(lanes, BUSY, *"def")
    lanes.put_back(unreached)
    assert isinstance(late.done.exception(), UnavailableError)
    assert taken(lanes, 100) == "XbYc"


@in_a_loop
async def test_the_services_own_work_is_never_refused():
    lanes = Lanes(3)
    add(lanes, BUSY, *"abc")
    add(lanes, SERVICE, *"WXYZ")
    assert taken(lanes, 100) == "aWbXcYZ"


@in_a_loop
async def test_a_commit_that_runs_out_of_time_leaves_the_rest_in_order(database_url, monkeypatch):
    with closing(Database(database_url)) as database:
        database.migrate()
        commits, sizes = CommitQueue(database, queue_limit=100), []
        await commits.run(BUSY, Register(device_id="busy", levels=[1]))
        await commits.run(QUIET, Register(device_id="quiet", levels=[1]))
        monkeypatch.setattr(transaction, "LONGEST_APPLYING_S", -1)
        commits.observers.append(lambda _, size: sizes.append(size))

        batch = commits.submit(BUSY, [Decide(device_id="busy", cap=1)] * 20)
        await commits.run(QUIET, Decide(device_id="quiet", cap=1))
        assert not batch.done()
        assert [reply["round"] for reply in await batch] == list(range(1, 21))
        assert sizes == [1] * 21
        await commits.drain()
