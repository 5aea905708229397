"""The commands that wait for a commit. Each party has a lane, and the lanes take turns."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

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


@dataclass(slots=True)
class Item:
    job: Job
    place: int
    command: Command


class Lanes:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._lanes: dict[Lane, deque[Item]] = {}
        self.depth = 0

    def check_room(self, lane: Lane, count: int) -> None:
        """Refuses commands that would overfill the queue, unless another lane is longer."""
        if self.depth + count > self._limit and lane[0] != SERVICE.party:
            sizes = self._callers_sizes()
            overfills = sizes and sum(sizes.values()) + count > self._limit
            if overfills and max(sizes.values()) <= sizes.get(lane, 0) + count:
                raise UnavailableError(FULL)

    def add(self, job: Job, commands: Sequence[Command]) -> None:
        self.check_room(job.lane, len(commands))
        lane = self._lanes.setdefault(job.lane, deque())
        lane += [Item(job, place, command) for place, command in enumerate(commands)]
        self.depth += len(commands)
        self._shed()

    def refuse(self, job: Job, error: UnavailableError) -> None:
        job.fail(error)
        lane = self._lanes.pop(job.lane, ())
        if others := deque(item for item in lane if item.job is not job):
            self._lanes[job.lane] = others
        self.depth -= len(lane) - len(others)

    def take(self, limit: int) -> list[Item]:
        """One command from each lane in turn.

        Past half the limit, a lane that is alone begins no further batch. A batch that is spread
        over two commits keeps the second from starting early.
        """
        taken: list[Item] = []
        while self._lanes and len(taken) < limit:
            key, lane = next(iter(self._lanes.items()))
            if len(self._lanes) == 1 and 2 * len(taken) >= limit and not lane[0].place:
                break
            taken.append(self._lanes.pop(key).popleft())
            while not self._lanes and lane and lane[0].place and len(taken) < limit:
                taken.append(lane.popleft())  # With no other lane, there are no turns to take.
            if lane:
                self._lanes[key] = lane
        self.depth -= len(taken)
        return taken

    def take_all(self) -> list[Item]:
        lanes, self._lanes, self.depth = self._lanes, {}, 0
        return [item for lane in lanes.values() for item in lane]

    def put_back(self, items: Iterable[Item]) -> None:
        """They go first, as they were, unless their call has been refused."""
        earlier: dict[Lane, deque[Item]] = {}
        for item in items:
            if not item.job.done.done():
                earlier.setdefault(item.job.lane, deque()).append(item)
                self.depth += 1
        for key, lane in self._lanes.items():
            lane.extendleft(reversed(earlier.get(key, ())))
        self._lanes = earlier | self._lanes
        self._shed()

    def begun_batches(self) -> set[Job]:
        return {lane[0].job for lane in self._lanes.values() if lane[0].place}

    def _shed(self) -> None:
        """Refuses the longest lane's newest calls. A call that waits alone may be of any size."""
        while self.depth > self._limit and (sizes := self._callers_sizes()):
            longest = self._lanes[max(sizes, key=sizes.__getitem__)]
            is_alone = len(sizes) == 1 and longest[0].job is longest[-1].job
            if is_alone or sum(sizes.values()) <= self._limit:
                return
            self.refuse(longest[-1].job, UnavailableError(FULL))

    def _callers_sizes(self) -> dict[Lane, int]:
        return {key: len(lane) for key, lane in self._lanes.items() if key[0] != SERVICE.party}
