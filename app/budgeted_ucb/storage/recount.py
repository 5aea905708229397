"""Puts the totals right while replicas run, by adding what one snapshot shows them to lack."""

from budgeted_ucb.storage import schema, totals
from budgeted_ucb.storage.backends.base import READ_REVISION
from budgeted_ucb.storage.copy import layouts
from budgeted_ucb.storage.copy.ends import End
from budgeted_ucb.storage.copy.snapshots import lift_time_limits, snapshot_of


def recount(url: str) -> tuple[bool, list[str]]:
    """Whether the fleet's totals were wrong, and the groups whose totals were."""
    end = End("database", url)
    with snapshot_of(end) as seen:  # A writing connection would create a missing file.
        if (layout := layouts.find(seen.connection)) is None:
            raise end.error("it has none of budgeted-ucb's tables. Check the URL.")
    schema.check(layout.revision)
    engine = end.backend.engine(writing=True)
    try:
        with end.blamed(), engine.begin() as connection:
            # Before the snapshot, so that two recounts cannot both make the same correction.
            end.backend.lock_schema(connection)
            lift_time_limits(connection)
            schema.check(connection.exec_driver_sql(READ_REVISION).scalar())  # It may have waited.
            with snapshot_of(end) as seen:
                fleet, groups = totals.corrections(seen.connection)
            totals.add(connection, end.backend, fleet, groups)
    finally:
        engine.dispose()
    return any(fleet.values()), sorted(groups)
