"""This process's copy of the stored keys, so that checking one needs no query."""

import asyncio
import hashlib
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import UnavailableError
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError

REFRESH_S = 1.0
# A copy is trusted this long from when its query began. That bounds a revoked key's life.
TRUSTED_S = 4.0
# However many callers are waiting, one refresh follows another no sooner than this.
PAUSE_S = 0.2

log = logging.getLogger(__name__)


def digest_of(key: bytes) -> bytes:
    """A stored key is 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(key).digest()


class Keyring:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._callers: dict[bytes, Caller] = {}
        self._trusted_until = float("-inf")
        self._changing = asyncio.Lock()
        self._wanted = asyncio.Event()
        self._next_refresh = asyncio.Event()
        self.ever_held_keys: bool | None = None
        """None until the table has been read."""

    def find(self, digest: bytes) -> Caller | None:
        """None if the key is unknown, or if the copy is too old to say."""
        return self._callers.get(digest) if time.monotonic() < self._trusted_until else None

    async def catch_up(self) -> None:
        """Waits for a refresh that begins after this call. Callers share it."""
        called = time.monotonic()
        self._wanted.set()
        await self._next_refresh.wait()
        if self._trusted_until < max(called + TRUSTED_S, time.monotonic()):
            raise UnavailableError("The database is not answering, so keys cannot be checked")

    async def note(self, digest: bytes, caller: Caller | None) -> None:
        """Takes in what this process has just committed. None stands for a revoked key."""
        async with self._changing:  # A refresh that is under way may have read the table before.
            if caller is None:
                self._callers.pop(digest, None)
            else:
                self._callers[digest] = caller

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        # The writer's connection has just migrated, whereas a reader's may yet be refused.
        await self._refresh(self._database.write)
        task = asyncio.create_task(self._keep_fresh())
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def _keep_fresh(self) -> None:
        while True:
            await asyncio.sleep(PAUSE_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(REFRESH_S - PAUSE_S):
                    await self._wanted.wait()
            await self._refresh(self._database.read)

    async def _refresh(self, transact: Callable[..., Awaitable[dict[bytes, Any]]]) -> None:
        done, self._next_refresh = self._next_refresh, asyncio.Event()
        self._wanted.clear()
        try:
            async with self._changing:
                began = time.monotonic()
                stored = await transact(lambda tables: tables.keys.roles_and_groups())
                self._callers = {key: Caller.holding(key, *its) for key, its in stored.items()}
                self._trusted_until = began + TRUSTED_S
                self.ever_held_keys = self.ever_held_keys or bool(self._callers)
        except DatabaseAwayError:
            pass  # The outage is logged where it is found.
        except Exception:
            log.exception("The keys could not be read, and will be tried again")
        finally:
            done.set()
