"""Applies the queued commands in one transaction, and answers only after it commits.

There is no timer: a lone request commits at once, and under load a commit holds whatever arrived
during the one before. Where the database has several writers, a large commit is applied while the
one before it is still being written, and a locked device's commands wait on a connection apart.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit import transaction
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.commands import Command
from budgeted_ucb.service.commit.lanes import Item, Job, Lanes
from budgeted_ucb.service.commit.transaction import Pending
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.errors import ServiceError, UnavailableError
from budgeted_ucb.storage.backends.base import LOCK_WAIT_S
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError, StillLockedError

# Bounds a transaction's memory and bound values. `transaction` bounds its time.
LARGEST_COMMIT = 1000
# A smaller commit gains less from an early start than it does from growing.
WORTH_AN_EARLY_START = 200
# Turns of the event loop in which replies go out, and the next requests reach the queue.
TURNS_TO_ARRIVE = 5

log = logging.getLogger(__name__)


class CommitQueue:
    def __init__(self, database: Database, queue_limit: int) -> None:
        self._database = database
        self.lanes = Lanes(queue_limit)
        self._locked = Lanes(queue_limit)
        """Commands for devices that another transaction holds."""
        self._workers: dict[Lanes, asyncio.Task[None]] = {}
        self.clock = Clock()
        self.observers: list[Callable[[UnitOfWork, int], None]] = []
        """Each is told of every commit: what it changed, and how many commands it held."""

    async def run(self, caller: Caller, command: Command) -> Any:
        """The command's reply, or its refusal raised."""
        (result,) = await self.submit(caller, [command])
        if isinstance(result, ServiceError):
            raise result
        return result

    def submit(self, caller: Caller, commands: Sequence[Command]) -> asyncio.Future[list[Any]]:
        """Resolves to each command's reply or `ServiceError`, in order."""
        job = Job(caller, len(commands))
        self.lanes.add(job, commands)
        self._wake()
        return job.done

    async def drain(self) -> None:
        while self._workers:
            await asyncio.wait(self._workers.values())

    def _wake(self) -> None:
        for lanes, work in ((self.lanes, self._work), (self._locked, self._wait_for_locks)):
            if lanes.depth and lanes not in self._workers:
                self._workers[lanes] = task = asyncio.create_task(work())
                task.add_done_callback(partial(self._retire, lanes))

    def _retire(self, lanes: Lanes, _: object) -> None:
        del self._workers[lanes]
        self._wake()

    async def _work(self) -> None:
        serving = None
        while await self._gather():
            applied, earlier = asyncio.Event(), serving
            items, is_early = self.lanes.take(LARGEST_COMMIT), bool(earlier and not earlier.done())
            serving = asyncio.create_task(self._serve(items, applied, is_early=is_early))
            if earlier is not None:
                await earlier
            await applied.wait()
            # The rest of a batch must not overtake a part that may yet be run again.
            if self.lanes.depth < WORTH_AN_EARLY_START or self.lanes.begun_batches():
                await serving

    async def _gather(self) -> int:
        """Lets in the requests that have already arrived, and returns the queue's depth.

        Parsed beside a commit, they would contend with it for the interpreter's lock.
        """
        earlier = 0
        while earlier < self.lanes.depth < WORTH_AN_EARLY_START:
            earlier = self.lanes.depth
            for _ in range(TURNS_TO_ARRIVE):
                await asyncio.sleep(0)
        return self.lanes.depth

    async def _serve(self, items: list[Item], applied: asyncio.Event, *, is_early: bool) -> None:
        tell = partial(asyncio.get_running_loop().call_soon_threadsafe, applied.set)
        try:
            pending = await self._commit(items, tell if self._database.writers > 1 else None)
            # After an early start, the locks were probably this process's own.
            if is_early or any(why is Pending.OUT_OF_TIME for _, why in pending):
                self.lanes.put_back(item for item, _ in pending)
            elif pending:
                self._set_aside([item for item, _ in pending])
        finally:
            applied.set()

    def _set_aside(self, items: list[Item]) -> None:
        now = time.monotonic()
        for job in {item.job for item in items}:
            job.waiting_since = job.waiting_since or now
            if now - job.waiting_since > LOCK_WAIT_S:
                self.lanes.refuse(job, UnavailableError("Another transaction holds the device"))
        # A batch keeps its order, so it waits only once nothing else of it is queued.
        begun = self.lanes.begun_batches()
        self.lanes.put_back(item for item in items if item.job in begun)
        self._locked.put_back(item for item in items if item.job not in begun)
        self._wake()

    async def _wait_for_locks(self) -> None:
        items = self._locked.take(LARGEST_COMMIT)
        with suppress(StillLockedError):  # The next commit then finds those that have come free.
            items = [item for item, _ in await self._commit(items, wait=True)]
        self.lanes.put_back([*items, *self._locked.take_all()])

    async def _commit(
        self, items: list[Item], on_applied: Callable[[], object] | None = None, wait: bool = False
    ) -> list[tuple[Item, Pending]]:
        """Answers what it can, and returns the rest."""
        calls = [(item.job.caller, item.command) for item in items]
        try:
            results, work = await transaction.commit(
                self._database, calls, self.clock, on_applied, wait
            )
        except DatabaseAwayError:
            # Those behind would each wait out a deadline of their own, so they are told now.
            for item in items + self.lanes.take_all():
                item.job.fail(UnavailableError())
            return []
        except StillLockedError:
            raise
        except Exception:
            # A defect that is no one device's. Halving finds its command, and spares the others.
            if middle := len(items) // 2:
                pending = await self._commit(items[:middle])
                later = [(item, Pending.OUT_OF_TIME) for item in items[middle:]]
                return pending + later if pending else await self._commit(items[middle:])
            log.exception("Could not apply %r", items[0].command)
            results = [ServiceError("Nothing was stored. The service's log has the cause.")]
        else:
            for observe in self.observers:
                observe(work, sum(type(result) is not Pending for result in results))
        pending = []
        for item, result in zip(items, results, strict=True):
            if type(result) is Pending:
                pending.append((item, result))
            else:
                item.job.answer(item.place, result)
        return pending
