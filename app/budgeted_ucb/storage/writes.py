"""The statements of a writing transaction. A device's decisions change only under its lock."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    cast,
    delete,
    insert,
    select,
    tuple_,
)

from budgeted_ucb.storage import free_text
from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.keys import KeyTable
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.rows import (
    CLOSING_COLUMNS,
    PROGRESS_COLUMNS,
    SETUP_COLUMNS,
    DecisionKey,
    Row,
    StoredDecision,
    StoredDevice,
    Totals,
    closing_row,
    opening_row,
)
from budgeted_ucb.storage.tables import decisions, deleted_devices, devices, fleet_totals

# Decisions are removed this many at a time, so that no commit waits long behind a clean-up.
REMOVAL_STEP = 500

_ADDITIONS = ", ".join(f"{name} = {name} + {{0}}" for name in Totals._fields)
_ADD_TO_TOTALS = f"UPDATE {fleet_totals.name} SET {_ADDITIONS} WHERE slot = {{0}}"


class Writer:
    def __init__(
        self,
        connection: Connection,
        backend: Backend,
        totals_slot: int,
        extend_deadline: Callable[[], None],
    ) -> None:
        self._connection = connection
        self._backend = backend
        self._totals_slot = totals_slot
        self._locked: dict[int, Row] = {}
        self.extend_deadline = extend_deadline
        """Call while computing, so that the time is not blamed on the database."""

    @property
    def keys(self) -> KeyTable:
        return KeyTable(self._connection)

    def lock_devices(
        self, names: Collection[str], uids: Collection[int]
    ) -> list[StoredDevice | DamagedDevice]:
        rows = self._backend.lock_devices(self._connection, names, uids)
        self._locked = {row[0]: row[-len(PROGRESS_COLUMNS) :] for row in rows}
        return list(map(StoredDevice.from_row, rows))

    def without_state(self, uid: int) -> StoredDevice | DamagedDevice:
        """A locked device as it would be had it learned nothing."""
        names = ", ".join(devices.c.keys()[:-1])
        query = f"SELECT {names}, NULL FROM {devices.name} WHERE uid = {uid:d}"
        return StoredDevice.from_row(self._connection.exec_driver_sql(query).one())

    def decisions_by_key(self, keys: Collection[DecisionKey]) -> list[StoredDecision]:
        return self._decisions_by("round", keys)

    def decisions_by_request(self, keys: Collection[tuple[int, str]]) -> list[StoredDecision]:
        spelled = []
        for uid, request_id in keys:
            spelled += [(uid, each) for each in free_text.spellings(self._connection, request_id)]
            self.extend_deadline()
        return self._decisions_by("request_id", spelled)

    def add_devices(self, added: Collection[StoredDevice]) -> None:
        if added:
            # In one order, so that replicas adding the same names wait instead of deadlocking.
            rows = [device.row() for device in sorted(added, key=lambda each: each.device_id)]
            self._backend.insert(self._connection, devices, rows)

    def save_settings(self, changed: Collection[StoredDevice]) -> None:
        if changed:
            rows = [(*device.setup(), device.uid) for device in changed]
            self._backend.update(self._connection, devices, SETUP_COLUMNS, rows)

    def save_progress(self, changed: Collection[StoredDevice]) -> None:
        """Most counts seldom move, so a column is written only if some device's value has."""
        if not changed:
            return
        rows = [device.progress() for device in changed]
        # A device that was added in this transaction has no earlier row.
        unknown = [object()] * len(PROGRESS_COLUMNS)
        earlier = [self._locked.get(device.uid, unknown) for device in changed]
        new, old = zip(*rows, strict=True), zip(*earlier, strict=True)
        columns = zip(PROGRESS_COLUMNS, new, old, strict=True)
        moved = {name: now for name, now, then in columns if now != then}
        if moved:
            rows = list(zip(*moved.values(), [device.uid for device in changed], strict=True))
            self._backend.update(self._connection, devices, list(moved), rows)

    def add_decisions(self, added: Sequence[StoredDecision]) -> None:
        """As they were opened. One that is already closed must be given to `close_decisions`."""
        if added:
            self._backend.insert(self._connection, decisions, list(map(self._opening_row, added)))

    def close_decisions(self, closed: Sequence[StoredDecision]) -> None:
        if closed:
            rows = list(map(closing_row, closed))
            self._backend.update(self._connection, decisions, CLOSING_COLUMNS, rows)

    def remove_device(self, uid: int) -> None:
        """What one step leaves of its log is unreachable, and left to `prune_deleted`."""
        self._connection.execute(delete(devices).where(devices.c.uid == uid))
        if self._remove_decisions(decisions.c.device_uid == uid):
            self._connection.execute(insert(deleted_devices).values(uid=uid))

    def share_of_totals(self, uid: int) -> Totals | None:
        """By the device's columns alone. None if they hold no counts, which only SQLite allows."""
        query = (
            f"SELECT needs_attention, measured, violations FROM {devices.name} WHERE uid = {uid:d}"
        )
        counts = self._connection.exec_driver_sql(query).one()
        if not all(isinstance(count, int) for count in counts):
            return None
        return Totals.of([counts])

    def recount_totals(self) -> None:
        """Scans the devices, so it is only for when one's share was lost."""
        names = ("needs_attention", "measured", "violations")
        counts = select(*(cast(devices.c[name], BigInteger) for name in names))
        counted = Totals.of(self._connection.execute(counts))
        kept = Reader(self._connection).totals()
        self.add_to_totals(counted._replace(decisions=kept.decisions).minus(kept))

    def add_to_totals(self, change: Totals) -> None:
        if any(change):
            query = _ADD_TO_TOTALS.format(self._backend.placeholder)
            self._connection.exec_driver_sql(query, (*change, self._totals_slot))

    def prune_closed(self, before: float) -> bool:
        """Take one step, and say whether more may be left."""
        return self._remove_decisions(decisions.c.closed_at < before)

    def prune_deleted(self) -> bool:
        """Take one step, and say whether more may be left."""
        first = select(deleted_devices.c.uid).limit(1).with_for_update(skip_locked=True)
        uid = self._connection.scalar(first)
        if uid is None:
            return False
        left = select(decisions.c.round).where(decisions.c.device_uid == uid).limit(1)
        self._remove_decisions(decisions.c.device_uid == uid)
        if self._connection.scalar(left) is None:
            self._connection.execute(delete(deleted_devices).where(deleted_devices.c.uid == uid))
        return True

    def _opening_row(self, decision: StoredDecision) -> Row:
        if (request_id := decision.request_id) is not None and not request_id.isascii():
            decision = replace(decision, request_id=free_text.stored(self._connection, request_id))
        return opening_row(decision)

    def _decisions_by(
        self, column: str, keys: Collection[tuple[int, int | str]]
    ) -> list[StoredDecision]:
        if not keys:
            return []
        rows = self._backend.select(self._connection, decisions, ("device_uid", column), keys)
        return [StoredDecision.from_row(row) for row in rows]

    def _remove_decisions(self, condition: ColumnElement[bool]) -> bool:
        key = (decisions.c.device_uid, decisions.c.round)
        doomed = select(*key).where(condition).limit(REMOVAL_STEP).with_for_update(skip_locked=True)
        result = self._connection.execute(delete(decisions).where(tuple_(*key).in_(doomed)))
        return result.rowcount == REMOVAL_STEP
