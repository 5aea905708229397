"""Runs work in transactions, on threads, and never lets a caller wait on a hanging database."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, OperationalError

from budgeted_ucb.storage import schema
from budgeted_ucb.storage.backends import urls
from budgeted_ucb.storage.backends.base import DEADLINE_S, READERS
from budgeted_ucb.storage.errors import DatabaseAwayError, DiskFullError, StaleReadError
from budgeted_ucb.storage.outages import QUIET_S, Outages
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.writes import Writer

T = TypeVar("T")

ATTEMPTS = 5
MIGRATION_WAIT_S = 60

log = logging.getLogger(__name__)


class _Call:
    """What the thread doing some work shares with the coroutine that waits for it."""

    def __init__(self) -> None:
        self.driver_connection: Any = None
        self.abandoned = False
        self.extend()

    def extend(self) -> None:
        self.deadline = time.monotonic() + DEADLINE_S


class Database:
    def __init__(self, url: str) -> None:
        self._backend = urls.backend_for(url)
        self.name = urls.describe(self._backend.url)
        self.writers = self._backend.writers
        self._write_engine = self._backend.engine(writing=True)
        self._read_engine = self._backend.engine(writing=False)
        self._write_threads = ThreadPoolExecutor(self.writers, "write")
        self._read_threads = ThreadPoolExecutor(READERS, "read")
        self.outages = Outages(self.name, self.check)
        self._checking: asyncio.Task[None] | None = None
        self._refusal: tuple[float, DatabaseAwayError] | None = None
        """When the latest commit for devices failed, and why."""
        self._checkpoint_failed = False

    def migrate(self) -> str:
        """Safe to run from several processes at once. Returns the schema's revision."""
        give_up = time.monotonic() + MIGRATION_WAIT_S
        while True:
            try:
                with self._write_engine.begin() as connection:
                    self._backend.lock_schema(connection)
                    return schema.upgrade(connection, self._backend)
            except DBAPIError as error:
                # SQLite does not wait for another process's switch to WAL, or for a long migration.
                busy = isinstance(error, OperationalError) and "locked" in str(error.orig)
                # On PostgreSQL, it can deadlock with a replica of an earlier release.
                if not (busy or self._backend.lost_a_race(error)) or time.monotonic() > give_up:
                    raise self._as_away(error) from None
                time.sleep(0.05)

    async def write(self, work: Callable[[Writer], T]) -> T:
        """Returns once committed. `work` may run more than once, so it must change nothing else."""
        # The writer is not kept on `call`: that cycle would hold its rows until a collection.
        call, writers = _Call(), list[Writer]()

        def run(connection: Connection) -> T:
            writers.append(Writer(connection, self._backend, call.extend))
            return work(writers[-1])

        try:
            with self.outages.noting():
                result = await self._watch(self._write_threads, self._write_engine, run, call)
        except DatabaseAwayError as error:
            if writers and writers[-1].is_for_devices:
                self._refusal = time.monotonic(), error
            raise
        if writers and writers[-1].is_for_devices:
            self._refusal = None
        if self._backend.checkpoint_is_due():
            self._write_threads.submit(self._checkpoint)  # The replies need not wait for it.
        return result

    async def read(self, work: Callable[[Reader], T]) -> T:
        def run(connection: Connection) -> T:
            return work(Reader(connection))

        with self.outages.noting():
            return await self._watch(self._read_threads, self._read_engine, run, _Call())

    async def check(self) -> None:
        """Fails unless it can both write and read. Callers who overlap share one check."""
        if self._checking is None or self._checking.done():
            self._checking = asyncio.create_task(self._write_and_read())
        await asyncio.shield(self._checking)

    def close(self) -> None:
        self._read_threads.shutdown(cancel_futures=True)
        self._write_threads.shutdown(cancel_futures=True)
        self._disconnect()

    async def _write_and_read(self) -> None:
        try:
            await self.write(Writer.touch)
            await self.read(Reader.totals)
        except DatabaseAwayError:
            self._refusal = None  # The probe meets this fault itself, and so will see it end.
            raise
        # No probe does all that a commit does, so a commit that has just failed counts too.
        if self._refusal and time.monotonic() - self._refusal[0] < QUIET_S:
            raise self._refusal[1].with_traceback(None)

    def _disconnect(self) -> None:
        self._read_engine.dispose()
        self._write_engine.dispose()

    def _checkpoint(self) -> None:
        try:
            self._backend.checkpoint(self._write_engine)
        except DBAPIError as error:
            # Nothing is lost: the log stays, and the next write brings another try.
            if not self._checkpoint_failed:
                log.warning("A checkpoint failed. %s", self._as_away(error))
            self._checkpoint_failed = True
        else:
            self._checkpoint_failed = False

    async def _watch(
        self,
        threads: ThreadPoolExecutor,
        engine: Engine,
        work: Callable[[Connection], T],
        call: _Call,
    ) -> T:
        future = asyncio.get_running_loop().run_in_executor(
            threads, self._transact, engine, work, call
        )
        try:
            while not future.done() and (left_s := call.deadline - time.monotonic()) > 0:
                await asyncio.wait([future], timeout=left_s)
        finally:
            if future.cancel():
                call.abandoned = True
                if (connection := call.driver_connection) is not None:
                    self._backend.interrupt(connection)
        if call.abandoned:
            raise DatabaseAwayError(f"The database {self.name} gave no answer in {DEADLINE_S:g} s.")
        return future.result()

    def _transact(self, engine: Engine, work: Callable[[Connection], T], call: _Call) -> T:
        for _ in range(ATTEMPTS):
            committing = False
            try:
                with _connected(engine) as connection:
                    call.driver_connection = connection.connection.driver_connection
                    try:
                        if call.abandoned:
                            break
                        schema.check(self._backend.begin(connection))
                        result = work(connection)
                        committing = True
                        connection.commit()
                    finally:
                        call.driver_connection = None
                return result
            except StaleReadError:
                continue
            except DBAPIError as error:
                # A connection that broke during COMMIT may have committed, so it is not run again.
                went_stale = error.connection_invalidated and not committing
                if (went_stale or self._backend.lost_a_race(error)) and not call.abandoned:
                    continue
                if isinstance(error, DataError | IntegrityError):
                    raise
                if engine is self._write_engine and self._backend.is_remote:
                    self._disconnect()  # The address may since have moved to another server.
                raise self._as_away(error) from None
        raise DatabaseAwayError(f"The database {self.name} kept dropping or refusing the work.")

    def _as_away(self, error: DBAPIError) -> DatabaseAwayError:
        reason = " ".join(str(error.orig).strip().partition("\n")[0].split())
        reason = urls.without_password(reason, self._backend.url)
        kind = DiskFullError if self._backend.is_full(error) else DatabaseAwayError
        return kind(f"Cannot use the database {self.name}: {reason}")


@contextmanager
def _connected(engine: Engine) -> Iterator[Connection]:
    pool = engine.pool
    try:
        with engine.connect() as connection:
            yield connection
    finally:
        if engine.pool is not pool:  # It was disposed of, which passes over a connection in use.
            pool.dispose()
