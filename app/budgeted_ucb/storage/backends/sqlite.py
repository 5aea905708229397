"""SQLite: a write-ahead log synced on every commit, and one writer at a time."""

import errno
import os
import sqlite3
from collections.abc import Collection, Sequence
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from sqlalchemy import Connection, Engine, NullPool, Table, create_engine, event
from sqlalchemy.exc import DBAPIError

from budgeted_ucb.storage.backends.base import (
    LOCK_WAIT_S,
    READ_REVISION,
    READERS,
    ROOM_BYTES,
    Backend,
)
from budgeted_ucb.storage.errors import DiskFullError
from budgeted_ucb.storage.rows import Row
from budgeted_ucb.storage.tables import devices

# Stock builds allow this many bound values in a statement. Debian's allows more, which would hide
# an overflow, so every connection is held to it.
MOST_BOUND_VALUES = 32_766

# Writes wait for a checkpoint. A longer log makes that rarer, but each wait longer.
LOG_BYTES = 16 << 20

PRAGMAS = (
    "synchronous = FULL",
    "fullfsync = ON",  # macOS does not reach the disk without it.
)
WRITER_PRAGMAS = (
    # For a new file. A commit rewrites a page or two for each device, and small ones waste less.
    "page_size = 2048",
    "journal_mode = WAL",
    "cache_size = -32000",  # In KiB. A large group's pages fit, so each is written once.
    "wal_autocheckpoint = 0",  # It would run without the write lock: see `checkpoint`.
    "secure_delete = OFF",  # Debian's build would write every freed page again, as zeros.
    f"journal_size_limit = {LOG_BYTES}",  # So a larger file means that a checkpoint is due.
)


class Sqlite(Backend):
    placeholder = "?"
    text_sum = "text_sum({}, {})"
    writers = 1
    is_remote = False

    def engine(self, *, writing: bool) -> Engine:
        engine = create_engine(
            self.url,
            pool_size=self.writers if writing else READERS,
            max_overflow=0,
            hide_parameters=True,
            # The driver would begin a transaction only at the first write, after our reads.
            connect_args={"timeout": LOCK_WAIT_S, "isolation_level": None},
        )

        @event.listens_for(engine, "connect")
        def set_up(connection: sqlite3.Connection, _: object) -> None:
            connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, MOST_BOUND_VALUES)
            # Damaged text would otherwise fail the whole query, and not just its own row.
            connection.text_factory = lambda raw: raw.decode(errors="replace")
            connection.create_function("text_sum", 2, lambda a, b: str(int(a) + int(b)))
            for pragma in PRAGMAS + (WRITER_PRAGMAS if writing else ("query_only = ON",)):
                connection.execute(f"PRAGMA {pragma}")

        @event.listens_for(engine, "begin")
        def begin(connection: Connection) -> None:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

        return engine

    def begin(self, connection: Connection) -> str | None:
        connection.begin()
        return connection.exec_driver_sql(READ_REVISION).scalar()

    def check_room(self, connection: Connection) -> None:
        try:
            with TemporaryFile(dir=self._log.parent) as file:
                file.write(os.urandom(ROOM_BYTES))  # A filesystem may compress anything else.
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise DiskFullError(f"The disk of {self.url.database} is full.") from None

    def is_full(self, error: DBAPIError) -> bool:
        return getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL

    def lock_schema(self, connection: Connection) -> None:
        """BEGIN IMMEDIATE has already locked the whole file."""

    def lock_devices(
        self, connection: Connection, names: Collection[str], uids: Collection[int], *, wait: bool
    ) -> tuple[Sequence[Row], Sequence[Row]]:
        # An empty list beside OR would make SQLite scan the table.
        wanted = [(key, values) for key, values in (("device_id", names), ("uid", uids)) if values]
        if not wanted:
            return [], []
        match = " OR ".join(f"{key} IN ({_marks(len(values))})" for key, values in wanted)
        query = f"SELECT {_names(devices)} FROM devices WHERE {match}"
        return connection.exec_driver_sql(query, (*names, *uids)).all(), []

    def update_a_slot(self, connection: Connection, statement: str, values: Row) -> int:
        connection.exec_driver_sql(f"{statement} WHERE slot = 0", tuple(values))
        return 0

    def select(
        self, connection: Connection, table: Table, columns: Sequence[str], keys: Collection[Row]
    ) -> Sequence[Row]:
        values = ",".join([f"({_marks(len(columns))})"] * len(keys))
        match = " AND ".join(f"{name} = column{place}" for place, name in enumerate(columns, 1))
        # CROSS JOIN fixes the order: each key is looked up, and the table is never scanned.
        query = f"SELECT {_names(table)} FROM (VALUES {values}) CROSS JOIN {table.name} ON {match}"
        return connection.exec_driver_sql(query, tuple(chain.from_iterable(keys))).all()

    def insert(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[Row]
    ) -> None:
        query = f"INSERT INTO {table.name} ({', '.join(columns)}) VALUES ({_marks(len(columns))})"
        connection.exec_driver_sql(query, list(rows))

    def update(
        self,
        connection: Connection,
        table: Table,
        columns: Sequence[str],
        rows: Sequence[Row],
        only: str = "TRUE",
    ) -> int:
        changes = ", ".join(f"{name} = ?" for name in columns)
        query = f"UPDATE {table.name} SET {changes} WHERE {_by_key(table)} AND {only}"
        return connection.exec_driver_sql(query, list(rows)).rowcount

    def delete(self, connection: Connection, table: Table, keys: Sequence[Row]) -> int:
        query = f"DELETE FROM {table.name} WHERE {_by_key(table)}"
        return connection.exec_driver_sql(query, list(keys)).rowcount

    def checkpoint_is_due(self) -> bool:
        try:
            return self._log.stat().st_size > LOG_BYTES
        except OSError:
            return False

    def checkpoint(self, writer: Engine) -> None:
        """Holds the write lock in an empty transaction while a second connection copies the log.

        Up to SQLite 3.51.2, a commit beside a checkpoint can corrupt the file (the "WAL-reset
        bug"). The blocking modes are no cure: one that cannot get the lock goes on without it.
        """
        with writer.begin(), self._copier.connect() as copier:
            for pragma in (*PRAGMAS, "wal_checkpoint(PASSIVE)"):
                copier.exec_driver_sql(f"PRAGMA {pragma}").close()

    @cached_property
    def _copier(self) -> Engine:
        return create_engine(self.url, poolclass=NullPool)

    @cached_property
    def _log(self) -> Path:
        return Path(f"{Path(self.url.database or '').resolve()}-wal")

    def lost_a_race(self, error: DBAPIError) -> bool:
        return False

    def interrupt(self, driver_connection: Any) -> None:
        driver_connection.interrupt()


@cache
def _names(table: Table) -> str:
    return ", ".join(table.c.keys())


def _by_key(table: Table) -> str:
    return " AND ".join(f"{key.name} = ?" for key in table.primary_key)


def _marks(count: int) -> str:
    return ",".join("?" * count)
