"""Applies everything that is queued in one transaction, and answers only after it commits.

There is no timer: a lone request commits at once, and under load a group is whatever arrived while
the previous one was being written. Where the database has two writers, a large group is applied
while the one before it is still being written.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.commands import Command
from budgeted_ucb.service.commit.transaction import commit
from budgeted_ucb.service.commit.unit_of_work import Ledger
from budgeted_ucb.service.errors import ServiceError, UnavailableError
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError

# Bounds a transaction's time, memory and bound values. A batch is never split across groups.
LARGEST_GROUP = 1000
# A smaller group gains less from an early start than it does from growing.
WORTH_AN_EARLY_START = 200

log = logging.getLogger(__name__)


class _Job(NamedTuple):
    commands: Sequence[Command]
    done: asyncio.Future[list[Any]]


class GroupCommit:
    def __init__(self, database: Database, queue_limit: int) -> None:
        self._database = database
        self._queue_limit = queue_limit
        self._queue: deque[_Job] = deque()
        self._worker: asyncio.Task[None] | None = None
        self.clock = Clock()
        self.depth = 0
        """Commands waiting for a transaction."""
        self.observers: list[Callable[[Ledger, int], None]] = []
        """Each is told of every commit: what it changed, and how many commands it held."""

    async def run(self, command: Command) -> Any:
        """The command's reply, or its refusal raised."""
        (result,) = await self.submit([command])
        if isinstance(result, ServiceError):
            raise result
        return result

    def submit(self, commands: Sequence[Command]) -> asyncio.Future[list[Any]]:
        """Resolves to each command's reply or `ServiceError`, in order."""
        self.check_room(len(commands))
        return self.submit_regardless(commands)

    def check_room(self, count: int) -> None:
        if self.depth and self.depth + count > self._queue_limit:
            raise UnavailableError("The service's queue is full")

    def submit_regardless(self, commands: Sequence[Command]) -> asyncio.Future[list[Any]]:
        """For the service's own bounded work, which overload must not starve."""
        job = _Job(commands, asyncio.get_running_loop().create_future())
        self._queue.append(job)
        self.depth += len(commands)
        if self._worker is None:
            self._worker = asyncio.create_task(self._work())
        return job.done

    async def drain(self) -> None:
        if self._worker is not None:
            await self._worker

    async def _work(self) -> None:
        serving = None
        try:
            while self._queue:
                applied = asyncio.Event()
                earlier = serving
                serving = asyncio.create_task(self._serve(self._take(LARGEST_GROUP), applied))
                if earlier is not None:
                    await earlier
                # Not sooner, or the next group could wait for locks for as long as this computes.
                await applied.wait()
                if self.depth < WORTH_AN_EARLY_START:
                    await serving
        finally:
            self._worker = None

    def _take(self, limit: int) -> list[_Job]:
        jobs: list[_Job] = []
        size = 0
        while self._queue and (not jobs or size + len(self._queue[0].commands) <= limit):
            jobs.append(self._queue.popleft())
            size += len(jobs[-1].commands)
        self.depth -= size
        return jobs

    async def _serve(self, jobs: list[_Job], applied: asyncio.Event) -> None:
        commands = [command for job in jobs for command in job.commands]
        tell = partial(asyncio.get_running_loop().call_soon_threadsafe, applied.set)
        try:
            results = await self._commit(commands, tell if self._database.writers > 1 else None)
        except DatabaseAwayError:
            # Those behind would each wait out a deadline of their own, so they are told now.
            for job in jobs + self._take(self.depth):
                if not job.done.cancelled():
                    job.done.set_exception(UnavailableError())
            return
        finally:
            applied.set()
        start = 0
        for job in jobs:
            end = start + len(job.commands)
            if not job.done.cancelled():
                job.done.set_result(results[start:end])
            start = end

    async def _commit(
        self, commands: Sequence[Command], on_applied: Callable[[], object] | None = None
    ) -> list[Any]:
        try:
            results, ledger = await commit(self._database, commands, self.clock, on_applied)
        except DatabaseAwayError:
            raise
        except Exception:
            # A defect that is no one device's. Halving finds its command, and spares the others.
            if (middle := len(commands) // 2) > 0:
                return await self._commit(commands[:middle]) + await self._commit(commands[middle:])
            log.exception("Could not apply %r", commands)
            return [ServiceError("Nothing was stored. The service's log has the cause.")]
        for observe in self.observers:
            observe(ledger, len(commands))
        return results
