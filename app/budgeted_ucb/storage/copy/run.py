"""Copies one snapshot of a database into an empty one, in one transaction.

The rows travel in the source's own schema, and the target is migrated before it commits. So the
source needs no migration, and the target is either whole or as empty as it was.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection, Table

from budgeted_ucb.storage import schema
from budgeted_ucb.storage.copy import layouts
from budgeted_ucb.storage.copy.ends import CopyError, End
from budgeted_ucb.storage.copy.layouts import Layout
from budgeted_ucb.storage.copy.snapshots import Snapshot, lift_time_limits, snapshot_of
from budgeted_ucb.storage.copy.values import fitted

Progress = Callable[[int, int], None]
"""Is told the rows copied so far, and the rows in all."""


@dataclass(frozen=True)
class Copied:
    source: str
    target: str
    counts: dict[str, int]
    """Each table's rows, the same at both ends."""
    left_behind: list[str]
    """Other applications' tables."""
    from_standby: bool


def copy_database(from_url: str, to_url: str, progress: Progress) -> Copied:
    source, target = End("source", from_url), End("target", to_url)
    with snapshot_of(source) as snapshot:
        if (layout := layouts.find(snapshot.connection)) is None:
            raise source.error("it has none of budgeted-ucb's tables. Check the URL.")
        _look_at(target, snapshot)
        counts = {table.name: layouts.count(snapshot.connection, table) for table in layout}
        left_behind = layout.others(snapshot.connection)
        done, total = 0, sum(counts.values())
        with _filling(target, layout) as connection:
            for table in layout:
                for rows in snapshot.chunks(table):
                    target.backend.insert(
                        connection, table, table.c.keys(), fitted(connection, table, rows)
                    )
                    progress(done := done + len(rows), total)
                _check_count(connection, table, counts[table.name])
            snapshot.check_unchanged()
    return Copied(source.name, target.name, counts, left_behind, snapshot.is_standby)


def _look_at(target: End, source: Snapshot) -> None:
    """Read-only, so that a target that is refused has been neither locked nor changed."""
    if target.file is not None and not target.file.exists():
        return
    with snapshot_of(target) as seen:
        layout = layouts.find(seen.connection)
        if seen.is_same_database_as(source):
            raise CopyError("The source and the target are the same database.")
        if layout is not None:
            _refuse_data(target, seen.connection, layout)


@contextmanager
def _filling(target: End, layout: Layout) -> Iterator[Connection]:
    """The target's one transaction, with `layout`'s tables empty and no one else writing."""
    engine = target.backend.engine(writing=True)
    try:
        with target.blamed(), engine.begin() as connection:
            target.backend.lock_schema(connection)
            lift_time_limits(connection)
            latest = layouts.at(schema.upgrade(connection, target.backend))
            latest.lock(connection)
            _refuse_data(target, connection, latest)  # A service may have written since the look.
            if layout is not latest:
                latest.replace_with(layout, connection)
            for table in layout:
                connection.execute(table.delete())
            yield connection
            schema.upgrade(connection, target.backend)
    finally:
        engine.dispose()


def _refuse_data(target: End, connection: Connection, layout: Layout) -> None:
    if used := layout.tables_in_use(connection):
        raise target.error(
            f"it already holds data, in {', '.join(used)}. Nothing was changed. "
            "Copy into a new or empty database."
        )


def _check_count(connection: Connection, table: Table, expected: int) -> None:
    if (arrived := layouts.count(connection, table)) != expected:
        raise CopyError(
            f"The source counts {expected:,} rows in {table.name}, but {arrived:,} arrived. "
            "Nothing was copied. Check the source for damage, and the target for triggers."
        )
