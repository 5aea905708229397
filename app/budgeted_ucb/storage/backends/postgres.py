"""PostgreSQL: row locks taken in one order, and many rows passed as one array for each column."""

import os
import socket
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from typing import Any, Self

import psycopg
from pydantic_core import to_json
from sqlalchemy import Connection, Engine, Table, create_engine, event
from sqlalchemy.exc import DBAPIError

from budgeted_ucb.storage.backends.base import (
    DEADLINE_S,
    LOCK_WAIT_S,
    READ_REVISION,
    READERS,
    ROOM_BYTES,
    Backend,
)
from budgeted_ucb.storage.errors import StillLockedError
from budgeted_ucb.storage.rows import Row, getter
from budgeted_ucb.storage.tables import devices

SCHEMA_LOCK = 0x6275_6467_6574_6564  # "budgeted"
# One wait for a device is short, so that a call for another is not held up with it.
DEVICE_WAIT_MS = 500
RACES = (psycopg.errors.DeadlockDetected, psycopg.errors.UniqueViolation)
ARRAYS = {
    int: "%s::int8[]",
    float: "%s::float8[]",
    bool: "%s::bool[]",
    str: "%b::text[]",
    bytes: "%b::bytea[]",
}
_name_of, _uid_of = getter(devices, "device_id"), getter(devices, "uid")

CONNECTION_DEFAULTS = {
    "application_name": "budgeted-ucb",
    "client_encoding": "utf8",
    "connect_timeout": str(int(LOCK_WAIT_S)),
    # Never settle on a standby, or on a primary that has been fenced.
    "target_session_attrs": "read-write",
}
# One round trip. Nothing outlasts the transaction, since a pooler may then lend the server's
# connection to another client, and give us a different one.
BEGIN = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = {LOCK_WAIT_S * 1000:.0f};
    SET LOCAL statement_timeout = {DEADLINE_S * 1000:.0f};
    -- A frozen replica must not hold its devices' locks for ever.
    SET LOCAL idle_in_transaction_session_timeout = '15s';
    -- Every query has an index. A plan made while the tables were small must not outlive them.
    SET LOCAL enable_seqscan = off;
    SET LOCAL enable_hashjoin = off;
    SET LOCAL enable_mergejoin = off;
    SET LOCAL jit = off;
    -- A reply promises that the commit is on disk. Stricter settings are left alone.
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off';
"""
# Reading the table also locks it, so a migration waits for this transaction, or else is seen by it.
BEGIN_AND_READ_REVISION = BEGIN + READ_REVISION
# Rows that outgrow `work_mem` go to a temporary file, which needs no privilege and leaves nothing.
FILL_A_FILE = f"""
    SELECT count(*) FROM unnest(array_fill(repeat('x', 1024), ARRAY[{ROOM_BYTES // 1024}]))
    WHERE current_setting('temp_file_limit') != '0'"""


class _BinaryCursor(psycopg.Cursor[Any]):
    """As text, a learner's state would travel in hexadecimal."""

    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        # Several statements can be sent at once only as text. The last one's rows are wanted.
        several = query is BEGIN or query is BEGIN_AND_READ_REVISION
        super().execute(query, params, **{"binary": not several, **options})
        while several and self.nextset():
            pass
        return self


class Postgres(Backend):
    placeholder = "%s"
    text_sum = "({}::numeric + {}::numeric)::text"
    writers = 3  # One applies commands, one commits, and one waits for locked devices.
    is_remote = True

    def engine(self, *, writing: bool) -> Engine:
        engine = create_engine(
            self.url.update_query_dict({**CONNECTION_DEFAULTS, **self.url.query}),
            pool_size=self.writers if writing else READERS,
            max_overflow=0,
            hide_parameters=True,
            use_native_hstore=False,
        )

        @event.listens_for(engine, "connect", insert=True)
        def set_up(connection: psycopg.Connection, _: object) -> None:
            connection.autocommit = True  # `begin` below takes the place of the driver's.
            if _is_pooled(connection):
                connection.prepare_threshold = None
            connection.cursor_factory = _BinaryCursor

        @event.listens_for(engine, "begin")
        def begin(connection: Connection) -> None:
            if not connection.get_execution_options().get("begins_itself"):
                connection.exec_driver_sql(BEGIN)

        return engine

    def begin(self, connection: Connection) -> str | None:
        connection.execution_options(begins_itself=True)
        return connection.exec_driver_sql(BEGIN_AND_READ_REVISION).scalar()

    def check_room(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET LOCAL work_mem = '64kB'")
        connection.exec_driver_sql("SET LOCAL temp_tablespaces = ''")  # The database's own disk.
        connection.exec_driver_sql(FILL_A_FILE)

    def is_full(self, error: DBAPIError) -> bool:
        return isinstance(error.orig, psycopg.errors.DiskFull)

    def lock_schema(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({SCHEMA_LOCK})")

    def lock_devices(
        self, connection: Connection, names: Collection[str], uids: Collection[int], *, wait: bool
    ) -> tuple[Sequence[Row], Sequence[Row]]:
        # A row that changed during the wait is checked again. Were it locked by the lists, and not
        # by its own uid, those checks would take time in the square of the lists' length.
        query = f"""
            SELECT locked.* FROM (
                SELECT uid FROM devices WHERE device_id = ANY(%b::text[])
                UNION SELECT unnest(%b::bigint[]) ORDER BY uid
            ) AS wanted, LATERAL (
                SELECT {", ".join(devices.c.keys())} FROM devices WHERE uid = wanted.uid
                FOR UPDATE {"" if wait else "SKIP LOCKED"}
            ) AS locked"""
        with _waiting_briefly(connection) if wait else nullcontext():
            rows = connection.exec_driver_sql(query, (list(names), list(uids))).all()
        missing = list({*names} - {*map(_name_of, rows)}), list({*uids} - {*map(_uid_of, rows)})
        if not any(missing):
            return rows, []
        query = """SELECT uid, device_id, group_name FROM devices
            WHERE device_id = ANY(%b::text[]) OR uid = ANY(%b::bigint[])"""
        return rows, connection.exec_driver_sql(query, missing).all()

    def update_a_slot(self, connection: Connection, statement: str, values: Row) -> int:
        free = "SELECT slot FROM fleet_totals ORDER BY slot LIMIT 1 FOR UPDATE SKIP LOCKED"
        query = f"{statement} WHERE slot = coalesce(({free}), 0) RETURNING slot"
        return int(connection.exec_driver_sql(query, tuple(values)).scalar_one())

    def select(
        self, connection: Connection, table: Table, columns: Sequence[str], keys: Collection[Row]
    ) -> Sequence[Row]:
        query = (
            f"SELECT {', '.join(table.c.keys())} FROM {_unnest(table, columns)} "
            f"JOIN {table.name} USING ({', '.join(columns)})"
        )
        return connection.exec_driver_sql(query, _arrays(table, columns, keys)).all()

    def insert(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[Row]
    ) -> None:
        query = (
            f"INSERT INTO {table.name} ({', '.join(columns)}) "
            f"SELECT * FROM {_unnest(table, columns)}"
        )
        connection.exec_driver_sql(query, _arrays(table, columns, rows))

    def update(
        self,
        connection: Connection,
        table: Table,
        columns: Sequence[str],
        rows: Sequence[Row],
        only: str = "TRUE",
    ) -> int:
        names = [*columns, *table.primary_key.columns.keys()]
        changes = ", ".join(f"{name} = given.{name}" for name in columns)
        given = f"{_unnest(table, names)} WHERE {_by_key(table)} AND {only}"
        query = f"UPDATE {table.name} SET {changes} FROM {given}"
        return connection.exec_driver_sql(query, _arrays(table, names, rows)).rowcount

    def delete(self, connection: Connection, table: Table, keys: Sequence[Row]) -> int:
        names = table.primary_key.columns.keys()
        query = f"DELETE FROM {table.name} USING {_unnest(table, names)} WHERE {_by_key(table)}"
        return connection.exec_driver_sql(query, _arrays(table, names, keys)).rowcount

    def lost_a_race(self, error: DBAPIError) -> bool:
        return isinstance(error.orig, RACES)

    def interrupt(self, driver_connection: Any) -> None:
        # A cancel request would need the server's help, and the server is what hangs.
        with (
            suppress(OSError, psycopg.Error),
            socket.socket(fileno=os.dup(driver_connection.fileno())) as duplicate,
        ):
            duplicate.shutdown(socket.SHUT_RDWR)


@contextmanager
def _waiting_briefly(connection: Connection) -> Iterator[None]:
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {DEVICE_WAIT_MS}")
    try:
        yield
    except DBAPIError as error:
        if isinstance(error.orig, psycopg.errors.LockNotAvailable | psycopg.errors.QueryCanceled):
            raise StillLockedError from None
        raise
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {LOCK_WAIT_S * 1000:.0f}")


def _is_pooled(connection: psycopg.Connection) -> bool:
    """A pooler greets its client with a made-up process id, since no one process will serve it."""
    serving = connection.execute("SELECT pg_backend_pid()", prepare=False).fetchone()
    return serving != (connection.info.backend_pid,)


def _by_key(table: Table) -> str:
    return " AND ".join(f"{table.name}.{key.name} = given.{key.name}" for key in table.primary_key)


def _unnest(table: Table, columns: Sequence[str]) -> str:
    arrays = (ARRAYS[kind] for kind in _kinds(table, *columns))
    return f"unnest({', '.join(arrays)}) AS given ({', '.join(columns)})"


def _arrays(table: Table, columns: Sequence[str], rows: Collection[Row]) -> tuple[object, ...]:
    """psycopg converts a list item by item. Numbers go faster as JSON, between braces."""
    return tuple(
        list(values) if kind in (str, bytes) else f"{{{to_json(values).decode()[1:-1]}}}"
        for kind, values in zip(_kinds(table, *columns), zip(*rows, strict=True), strict=True)
    )


@cache
def _kinds(table: Table, *columns: str) -> list[type]:
    return [table.c[name].type.python_type for name in columns]
