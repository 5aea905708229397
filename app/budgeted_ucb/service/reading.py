"""Runs callers' queries in turns, so that a flood starves neither other callers nor the service."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import UnavailableError
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError
from budgeted_ucb.storage.reads import Reader

P = ParamSpec("P")
T = TypeVar("T")

# The database's other two readers are kept for key checks, probes and housekeeping.
AT_ONCE = 2
LONGEST_WAIT_S = 10.0


class Reads:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._readers = asyncio.Semaphore(AT_ONCE)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._failed_at = float("-inf")

    async def run(
        self,
        query: Callable[Concatenate[Reader, Caller, P], T],
        caller: Caller,
        *arguments: P.args,
        **options: P.kwargs,
    ) -> T:
        """Each party runs one query at a time."""
        began, turn = time.monotonic(), self._turns.setdefault(caller.party, asyncio.Lock())
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(LONGEST_WAIT_S):
                    await held.enter_async_context(turn)
                    await held.enter_async_context(self._readers)
            except TimeoutError:
                raise UnavailableError("Too many reads are waiting") from None
            if self._failed_at > began:  # Otherwise each would wait out a deadline of its own.
                raise UnavailableError
            try:
                return await self._database.read(lambda r: query(r, caller, *arguments, **options))
            except DatabaseAwayError:
                self._failed_at = time.monotonic()
                raise
