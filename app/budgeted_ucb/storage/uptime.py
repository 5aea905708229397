"""The stored count of seconds in which some replica was running."""

from typing import NamedTuple

from sqlalchemy import Connection, Double, literal_column, select, update

from budgeted_ucb.storage.tables import uptime

# Replicas' clocks may disagree, so all go by the database's.
DATABASE_TIME = {
    "sqlite": "(julianday('now') - 2440587.5) * 86400",
    "postgresql": "extract(epoch FROM clock_timestamp())::float8",
}
_QUERIES = {
    dialect: select(uptime.c.running_s, uptime.c.counted_at, literal_column(now, Double))
    for dialect, now in DATABASE_TIME.items()
}


class Count(NamedTuple):
    seconds: float
    counted_at: float
    now: float


class UptimeTable:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._query = connection, _QUERIES[connection.dialect.name]

    def read(self) -> Count:
        return Count(*self._connection.execute(self._query).one())

    def lock(self) -> Count | None:
        """None if another replica is counting just now."""
        row = self._connection.execute(self._query.with_for_update(skip_locked=True)).first()
        return None if row is None else Count(*row)

    def store(self, seconds: float, counted_at: float) -> None:
        self._connection.execute(update(uptime).values(running_s=seconds, counted_at=counted_at))
