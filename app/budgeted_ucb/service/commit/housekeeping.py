"""Closes overdue decisions, finds silent devices and prunes the log, in small steps.

Every replica does this. Each finding is checked again under the device's lock, so it counts once.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from time import monotonic

from budgeted_ucb.service.caller import SERVICE
from budgeted_ucb.service.commit.commands import CheckSilence, Command, Expire
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.errors import ServiceError, UnavailableError
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.writes import Writer

IDLE_S = 1.0
STEP = 1000
# A device whose command fails is passed over this long, so that it holds up no other.
SET_ASIDE_S = 60.0

log = logging.getLogger(__name__)


class Housekeeping:
    def __init__(self, database: Database, commits: CommitQueue, retention_s: float) -> None:
        self._database = database
        self._commits = commits
        self._retention_s = retention_s
        self._set_aside_until: dict[int, float] = {}

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        steps = (
            self._expire,
            self._count_uptime,
            self._check_silence,
            self._prune_closed,
            self._prune_deleted,
        )
        tasks = [asyncio.create_task(_repeat(step)) for step in steps]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _expire(self) -> bool:
        now, aside = self._commits.clock.now().steady, self._set_aside()
        keys = await self._database.read(lambda reader: reader.overdue(now, STEP, aside))
        return await self._submit([(key[0], Expire(key)) for key in keys])

    async def _check_silence(self) -> bool:
        uptime, aside = self._commits.clock.uptime, self._set_aside()

        def due(reader: Reader) -> list[int]:
            return reader.due_for_a_silence_check(uptime.seconds(reader.uptime.read()), STEP, aside)

        return await self._submit([(u, CheckSilence(u)) for u in await self._database.read(due)])

    async def _count_uptime(self) -> bool:
        await self._commits.clock.uptime.tick(self._database)
        return False

    def _set_aside(self) -> list[int]:
        now, until = monotonic(), self._set_aside_until
        self._set_aside_until = {uid: end for uid, end in until.items() if end > now}
        return list(self._set_aside_until)

    async def _submit(self, found: list[tuple[int, Command]]) -> bool:
        """Each command comes with its device's uid."""
        if not found:
            return False
        results = await self._commits.submit(SERVICE, [command for _, command in found])
        for (uid, _), result in zip(found, results, strict=True):
            if isinstance(result, ServiceError):
                self._set_aside_until[uid] = monotonic() + SET_ASIDE_S
        return len(found) == STEP

    async def _prune_closed(self) -> bool:
        before = self._commits.clock.date_before(self._retention_s)
        # Looking first keeps an idle service from taking SQLite's write lock every second.
        if not await self._database.read(lambda reader: reader.has_closed(before)):
            return False
        return await self._database.write(lambda writer: writer.prune_closed(before))

    async def _prune_deleted(self) -> bool:
        if not await self._database.read(Reader.has_deleted):
            return False
        return await self._database.write(Writer.prune_deleted)


async def _repeat(step: Callable[[], Awaitable[bool]]) -> None:
    """`step` says whether more work is waiting."""
    while True:
        try:
            more = await step()
        except (DatabaseAwayError, UnavailableError):
            more = False
        except Exception:
            log.exception("Housekeeping failed, and will be tried again")
            more = False
        if not more:
            await asyncio.sleep(IDLE_S)
