"""The commands that wait for a commit. Each party has a lane, and the lanes take turns."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from budgeted_ucb.service.caller import SERVICE, Caller
from budgeted_ucb.service.commit.commands import Command
from budgeted_ucb.service.errors import UnavailableError

Lane = tuple[str, bool]
"""A party, and whether these are its batches. So its single calls never wait behind those."""

FULL = "The service's queue is full"


class Job:
    """One call. A batch may be spread over several commits, and is answered after the last."""

    __slots__ = ("caller", "done", "lane", "left", "results", "waiting_since")

    def __init__(self, caller: Caller, count: int) -> None:
        self.caller, self.lane, self.left = caller, (caller.party, count > 1), count
        self.results: list[Any] = [None] * count
        self.done: asyncio.Future[list[Any]] = asyncio.get_running_loop().create_future()
        self.waiting_since: float | None = None
        """For a device that another transaction holds."""

    def answer(self, place: int, result: object) -> None:
        self.results[place] = result
        self.left -= 1
        self.waiting_since = None
        if not self.left and not self.done.done():
            self.done.set_result(self.results)

    def fail(self, error: UnavailableError) -> None:
        if not self.done.done():
            self.done.set_exception(error)


class Item(NamedTuple):
    job: Job
    place: int
    command: Command


class Lanes:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._lanes: dict[Lane, deque[Item]] = {}
        self.depth = 0

    def check_room(self, lane: Lane, count: int) -> Lane | None:
        """If the queue is full, refuses the longest lane. Returns that, if it is another."""
        if not self.depth or self.depth + count <= self._limit or lane[0] == SERVICE.party:
            return None
        sizes = {key: len(own) for key, own in self._lanes.items() if key[0] != SERVICE.party}
        longest = max(sizes, key=sizes.__getitem__, default=lane)
        if sizes.get(longest, 0) <= sizes.get(lane, 0) + count:
            raise UnavailableError(FULL)
        return longest

    def add(self, job: Job, commands: Sequence[Command]) -> None:
        while longest := self.check_room(job.lane, len(commands)):
            self.refuse(self._lanes[longest][-1].job, UnavailableError(FULL))
        lane = self._lanes.setdefault(job.lane, deque())
        lane += [Item(job, place, command) for place, command in enumerate(commands)]
        self.depth += len(commands)

    def refuse(self, job: Job, error: UnavailableError) -> None:
        job.fail(error)
        lane = self._lanes.pop(job.lane, ())
        if others := deque(item for item in lane if item.job is not job):
            self._lanes[job.lane] = others
        self.depth -= len(lane) - len(others)

    def take(self, limit: int) -> list[Item]:
        """One command from each lane in turn."""
        taken: list[Item] = []
        while self._lanes and len(taken) < limit:
            key = next(iter(self._lanes))
            lane = self._lanes.pop(key)
            count = 1 if self._lanes else min(len(lane), limit - len(taken))
            taken += [lane.popleft() for _ in range(count)]
            if lane:
                self._lanes[key] = lane
        self.depth -= len(taken)
        return taken

    def put_back(self, items: Iterable[Item]) -> None:
        """At the front of their lanes, unless their call has been refused."""
        for item in reversed([item for item in items if not item.job.done.done()]):
            self._lanes.setdefault(item.job.lane, deque()).appendleft(item)
            self.depth += 1

    def begun_batches(self) -> set[Job]:
        return {lane[0].job for lane in self._lanes.values() if lane[0].place}
