"""Reads a database as it stood at one moment, over a connection that cannot write."""

import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sqlalchemy import Connection, NullPool, Table, create_engine, func, select, type_coerce
from sqlalchemy.exc import OperationalError
from sqlalchemy.types import NullType

from budgeted_ucb.storage.copy.ends import End
from budgeted_ucb.storage.rows import Row

CHUNK_ROWS = 500

NO_TIME_LIMITS = """
    SELECT set_config(name, '0', true) FROM pg_settings WHERE name IN
    ('statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout')
"""


class Snapshot:
    def __init__(self, end: End, cleanup: ExitStack) -> None:
        self._end = end
        self._cleanup = cleanup
        self._unlocked_as: tuple[int, int] | None = None
        self.is_standby = False
        self.connection = self._open_server() if end.file is None else self._open_file(end.file)

    def chunks(self, table: Table) -> Iterator[Sequence[Row]]:
        # Without their types, so that a damaged value is neither converted nor tripped over.
        query = select(*(type_coerce(column, NullType()) for column in table.c))
        with self._end.blamed():
            result = self.connection.execute(query.execution_options(yield_per=CHUNK_ROWS))
            yield from self._cleanup.enter_context(result).partitions()

    def is_same_database_as(self, other: "Snapshot") -> bool:
        """However the two URLs are spelled."""
        if self._end.file and other._end.file:
            return self._end.file.samefile(other._end.file)
        if self._end.file or other._end.file:
            return False
        # Only within one database of one server is the second refused the lock.
        probe = select(func.pg_try_advisory_xact_lock(secrets.randbits(63)), func.current_schema())
        first, second = (each.connection.execute(probe).one() for each in (other, self))
        return not second[0] and first[1] == second[1]

    def check_unchanged(self) -> None:
        if self._end.file and self._unlocked_as not in (None, _stamp(self._end.file)):
            raise self._end.error("a program opened and changed it during the copy. Copy again.")

    def _open_file(self, file: Path) -> Connection:
        if not file.is_file():
            raise self._end.error("there is no such file.")
        address = f"{file.as_uri()}?mode=ro"
        if not any(Path(f"{file}-{log}").exists() for log in ("wal", "journal")):
            # No one has it open. Locking it would leave two files beside it, or fail in a
            # read-only folder, so `check_unchanged` stands in for the lock.
            address += "&immutable=1"
            self._unlocked_as = _stamp(file)

        def connect() -> sqlite3.Connection:
            opened = sqlite3.connect(address, uri=True, isolation_level=None)
            opened.text_factory = lambda raw: raw.decode(errors="replace")  # As the service reads.
            return opened

        engine = create_engine("sqlite://", creator=connect, poolclass=NullPool)
        connection = self._cleanup.enter_context(engine.connect())
        connection.exec_driver_sql("BEGIN")
        return connection

    def _open_server(self) -> Connection:
        try:
            connection = self._connect()
        except OperationalError:
            # Only now, since among several hosts a standby may lag behind the primary.
            connection = self._connect(target_session_attrs="any")
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        lift_time_limits(connection)
        connection.exec_driver_sql("SET LOCAL extra_float_digits = 3")  # Every bit of a double.
        connection.exec_driver_sql("SET LOCAL row_security = off")  # Fail, sooner than miss rows.
        self.is_standby = bool(connection.scalar(select(func.pg_is_in_recovery())))
        return connection

    def _connect(self, **defaults: str) -> Connection:
        from budgeted_ucb.storage.backends.postgres import CONNECTION_DEFAULTS

        url = self._end.backend.url
        engine = create_engine(
            url.update_query_dict({**CONNECTION_DEFAULTS, **defaults, **url.query}),
            poolclass=NullPool,
            use_native_hstore=False,
            connect_args={"prepare_threshold": None},  # A pooler may lie between.
        )
        return self._cleanup.enter_context(engine.connect())


@contextmanager
def snapshot_of(end: End) -> Iterator[Snapshot]:
    with end.blamed(), ExitStack() as cleanup:
        yield Snapshot(end, cleanup)


def lift_time_limits(connection: Connection) -> None:
    """Until the transaction ends."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(NO_TIME_LIMITS)


def _stamp(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_mtime_ns, status.st_size
