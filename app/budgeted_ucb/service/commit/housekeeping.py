"""Closes overdue decisions and prunes old ones, in small steps between commits.

Every replica does this. Expiry is checked again under the device's lock, so it counts once.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from budgeted_ucb.service.caller import SERVICE
from budgeted_ucb.service.commit.commands import Expire
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.errors import ServiceError, UnavailableError
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.writes import Writer

IDLE_S = 1.0
EXPIRY_STEP = 1000
# A device whose decisions cannot be closed is passed over this long, so that it holds up no other.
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
        steps = (self._expire, self._prune_closed, self._prune_deleted)
        tasks = [asyncio.create_task(_repeat(step)) for step in steps]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _expire(self) -> bool:
        now = self._commits.clock.now().steady
        aside = {uid: until for uid, until in self._set_aside_until.items() if until > now}
        self._set_aside_until = aside
        keys = await self._database.read(lambda reader: reader.overdue(now, EXPIRY_STEP, aside))
        if not keys:
            return False
        results = await self._commits.submit(SERVICE, [Expire(key) for key in keys])
        for (uid, _), result in zip(keys, results, strict=True):
            if isinstance(result, ServiceError):
                aside[uid] = now + SET_ASIDE_S
        return len(keys) == EXPIRY_STEP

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
