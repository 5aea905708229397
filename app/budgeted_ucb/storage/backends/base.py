"""What differs between databases: connecting, locking, and the fastest way to move many rows."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table
from sqlalchemy.exc import DBAPIError

from budgeted_ucb.storage.rows import Row
from budgeted_ucb.storage.tables import VERSION_TABLE

# A call gives up when the database has kept it waiting this long.
DEADLINE_S = 4.0
# Shorter, so that a busy lock is reported by the database and the connection survives.
LOCK_WAIT_S = 3.5
READERS = 4
READ_REVISION = f"SELECT version_num FROM {VERSION_TABLE}"
# A disk counts as full when it cannot take a temporary file of this size.
ROOM_BYTES = 128 << 10


class Backend(ABC):
    placeholder: str
    """How the driver marks a bound value."""
    text_sum: str
    """SQL that adds two integers of any size, `{}` and `{}`, which are kept as text."""
    writers: int
    """How many writing transactions a process may run at once."""
    is_remote: bool
    """Whether a new connection may reach another server than the old ones do."""

    def __init__(self, url: URL) -> None:
        self.url = url

    @abstractmethod
    def engine(self, *, writing: bool) -> Engine: ...

    @abstractmethod
    def begin(self, connection: Connection) -> str | None:
        """Returns the schema's revision, which holds until this transaction ends."""

    @abstractmethod
    def check_room(self, connection: Connection) -> None:
        """Fails on a full disk, where a write that reuses a page would still succeed."""

    @abstractmethod
    def is_full(self, error: DBAPIError) -> bool: ...

    @abstractmethod
    def lock_schema(self, connection: Connection) -> None:
        """Keep other processes from migrating until this transaction ends."""

    @abstractmethod
    def lock_devices(
        self, connection: Connection, names: Collection[str], uids: Collection[int], *, wait: bool
    ) -> tuple[Sequence[Row], Sequence[Row]]:
        """Whole rows, which no one else can change until this transaction ends; and the uid, name
        and group of those that another holds. Or it can `wait`, and raise `StillLockedError`."""

    @abstractmethod
    def update_a_slot(self, connection: Connection, statement: str, values: Row) -> int:
        """Runs an UPDATE on one row of `fleet_totals` that is free, and returns its slot."""

    @abstractmethod
    def select(
        self, connection: Connection, table: Table, columns: Sequence[str], keys: Collection[Row]
    ) -> Sequence[Row]:
        """Whole rows whose `columns` equal one of `keys`."""

    @abstractmethod
    def insert(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[Row]
    ) -> None:
        """Other columns are left null."""

    @abstractmethod
    def update(
        self,
        connection: Connection,
        table: Table,
        columns: Sequence[str],
        rows: Sequence[Row],
        only: str = "TRUE",
    ) -> int:
        """Each row holds new values for `columns`, then its primary key. Counts those changed."""

    @abstractmethod
    def delete(self, connection: Connection, table: Table, keys: Sequence[Row]) -> int:
        """By primary key. Counts the rows that were there."""

    def checkpoint_is_due(self) -> bool:
        """A server has a process of its own for checkpoints."""
        return False

    def checkpoint(self, writer: Engine) -> None:  # noqa: B027
        """Copy the write-ahead log into the database. Called between two writes."""

    @abstractmethod
    def lost_a_race(self, error: DBAPIError) -> bool:
        """Whether another transaction got there first, so that running again will settle it."""

    @abstractmethod
    def interrupt(self, driver_connection: Any) -> None:
        """From another thread, make a call that hangs on this connection fail."""
