"""Logs each outage of the database once with its cause, and once when it ends."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress

from budgeted_ucb.storage.errors import DatabaseAwayError, SchemaChangedError

# An outage is over after this long without a failure, so one that flickers is logged once too.
QUIET_S = 2.0

log = logging.getLogger(__name__)


class Outages:
    def __init__(self, database_name: str, check: Callable[[], Awaitable[None]]) -> None:
        """`check` must use the database under `noting`."""
        self._database_name = database_name
        self._check = check
        self._failed_at = 0.0
        self._schema_changed = False
        self._watcher: asyncio.Task[None] | None = None

    @property
    def is_ongoing(self) -> bool:
        return self._watcher is not None

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except DatabaseAwayError as error:
            self._failed_at = time.monotonic()
            # A migration's locks often begin the outage, and would hide its lasting cause.
            is_news = isinstance(error, SchemaChangedError) and not self._schema_changed
            self._schema_changed |= is_news
            if self._watcher is None or is_news:
                log.error("%s", error)
            if self._watcher is None:
                self._watcher = asyncio.create_task(self._await_end())
            raise

    async def _await_end(self) -> None:
        """Checks by itself, since an idle service would never find out that writes work again."""
        began = self._failed_at
        while time.monotonic() - self._failed_at < QUIET_S:
            await asyncio.sleep(QUIET_S / 2)
            with suppress(DatabaseAwayError):
                await self._check()
        log.warning(
            "The database %s is answering again, after %.0f s of failures.",
            self._database_name,
            self._failed_at - began,
        )
        self._watcher, self._schema_changed = None, False
