"""The statements of a writing transaction. A device's decisions change only under its lock."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from math import inf

from sqlalchemy import Connection, delete, insert, select

from budgeted_ucb.storage import free_text, history, totals
from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.errors import StaleReadError
from budgeted_ucb.storage.keys import KeyTable
from budgeted_ucb.storage.rows import (
    CLOSING_COLUMNS,
    DEVICE_COLUMNS,
    OPENING_COLUMNS,
    PROGRESS_COLUMNS,
    SETUP_COLUMNS,
    Columns,
    DecisionKey,
    LockedDevice,
    Row,
    StoredDecision,
    StoredDevice,
    by_column,
    getter,
    opening_row,
)
from budgeted_ucb.storage.tables import decisions, deleted_devices, device_days, devices
from budgeted_ucb.storage.uptime import UptimeTable

# Decisions are removed this many at a time, so that no commit waits long behind a clean-up.
REMOVAL_STEP = 500

_ALL_COLUMNS = devices.c.keys()
_uid_of = getter(devices, "uid")


class Writer:
    def __init__(
        self, connection: Connection, backend: Backend, extend_deadline: Callable[[], None]
    ) -> None:
        self._connection = connection
        self._backend = backend
        self.keys, self.uptime = KeyTable(connection), UptimeTable(connection)
        self._locked: dict[int, Row] = {}
        self._old_shares: list[Columns] = []
        self._new_shares: list[Columns] = []
        self.is_for_devices = False
        self.extend_deadline = extend_deadline
        """Call after computing, so that the time is not blamed on the database."""

    def lock_devices(
        self, names: Collection[str], uids: Collection[int], *, wait: bool = False
    ) -> list[StoredDevice | DamagedDevice | LockedDevice]:
        self.is_for_devices = True
        rows, held = self._backend.lock_devices(self._connection, names, uids, wait=wait)
        # A slice is the plain tuple inside SQLAlchemy's row, which is much quicker to read.
        self._locked = {_uid_of(row): row[:] for row in rows}
        return [*map(StoredDevice.from_row, self._locked.values()), *map(LockedDevice._make, held)]

    def without_state(self, uid: int) -> StoredDevice | DamagedDevice:
        """A locked device as it would be had it learned nothing."""
        return StoredDevice.from_row(self._locked[uid], with_state=False)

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
            in_order = sorted(added, key=lambda device: device.device_id)
            rows = [(d.uid, d.device_id, *self._setup(d), *d.progress()) for d in in_order]
            self._new_shares.append(by_column(DEVICE_COLUMNS, rows))
            self._backend.insert(self._connection, devices, DEVICE_COLUMNS, rows)

    def save_settings(self, changed: Collection[StoredDevice]) -> None:
        if changed:
            rows = [(*self._setup(device), device.uid) for device in changed]
            self._backend.update(self._connection, devices, SETUP_COLUMNS, rows)

    def save_progress(self, changed: Collection[StoredDevice]) -> None:
        """Most counts seldom move, so a column is written only if some device's value has."""
        if not changed:
            return
        uids = [device.uid for device in changed]
        old = by_column(_ALL_COLUMNS, map(self._locked.__getitem__, uids))
        new = by_column(PROGRESS_COLUMNS, map(StoredDevice.progress, changed))
        self._old_shares.append(old)
        self._new_shares.append({**new, "group_name": [device.group for device in changed]})
        if moved := {name: now for name, now in new.items() if now != old[name]}:
            rows = list(zip(*moved.values(), uids, strict=True))
            self._backend.update(self._connection, devices, list(moved), rows)

    def add_decisions(self, added: Sequence[StoredDecision]) -> None:
        """As they were opened. One that is already closed must be given to `close_decisions`."""
        if added:
            rows = list(map(self._opening_row, added))
            self._backend.insert(self._connection, decisions, OPENING_COLUMNS, rows)

    def close_decisions(self, closed: Sequence[StoredDecision]) -> None:
        if closed:
            rows = list(map(StoredDecision.closing, closed))
            # Citus frees a device a moment before its workers commit, so one may be closed by now.
            only = "(decisions.ended_at IS NULL OR decisions.expires_at IS NOT NULL)"
            count = self._backend.update(self._connection, decisions, CLOSING_COLUMNS, rows, only)
            if count < len(rows):
                raise StaleReadError

    def remove_device(self, uid: int) -> None:
        """What one step leaves of its log is unreachable, and left to `prune_deleted`."""
        if uid in self._locked:
            self._old_shares.append(by_column(_ALL_COLUMNS, [self._locked[uid]]))
        self._connection.execute(delete(devices).where(devices.c.uid == uid))
        self._connection.execute(delete(device_days).where(device_days.c.device_uid == uid))
        if self._remove_decisions(uid):
            self._connection.execute(insert(deleted_devices).values(device_uid=uid))

    def add_days(self, ended: list[Row], today: int) -> None:
        if ended:
            history.add_to_devices(self._connection, self._backend, ended, today)

    def save_totals(
        self, decisions_made: int, reports: Mapping[history.Scope, Sequence[Row]]
    ) -> None:
        """Call it last. It counts every device that was added, saved or removed."""
        shares = self._old_shares, self._new_shares
        slot = totals.replace_shares(self._connection, self._backend, *shares, decisions_made)
        if reports:
            history.add_to_fleet(self._connection, self._backend, slot, reports)

    def touch(self) -> None:
        """Changes nothing. It takes two steps, because SQLite skips writing an equal value."""
        for step in (1, -1):
            totals.add(self._connection, self._backend, totals.Totals(devices=step), {})
        self.prune_closed(-inf)  # Finds nothing, but on Citus it reaches every worker.
        self._backend.check_room(self._connection)

    def prune_closed(self, before: float) -> bool:
        """Take one step, and say whether more may be left."""
        oldest = select(*decisions.primary_key).where(decisions.c.ended_at < before)
        found = self._connection.execute(oldest.order_by(decisions.c.ended_at).limit(REMOVAL_STEP))
        # In one order, so that a replica with the same keys waits, finds them gone, and rests.
        if not (keys := sorted(map(tuple, found))):
            return False
        return self._backend.delete(self._connection, decisions, keys) == REMOVAL_STEP

    def prune_deleted(self) -> bool:
        """Take one step, and say whether more may be left."""
        first = select(deleted_devices.c.device_uid).limit(1).with_for_update(skip_locked=True)
        uid = self._connection.scalar(first)
        if uid is None:
            return False
        left = select(decisions.c.round).where(decisions.c.device_uid == uid).limit(1)
        self._remove_decisions(uid)
        if self._connection.scalar(left) is None:
            self._backend.delete(self._connection, deleted_devices, [(uid,)])
        return True

    def _setup(self, device: StoredDevice) -> Row:
        self.extend_deadline()  # A name in a rare encoding takes queries of its own.
        return device.setup(self._connection)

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
        return [StoredDecision.from_row(row[:]) for row in rows]

    def _remove_decisions(self, uid: int) -> bool:
        own, number = decisions.c.device_uid == uid, decisions.c.round
        doomed = select(number).where(own).limit(REMOVAL_STEP).with_for_update(skip_locked=True)
        result = self._connection.execute(delete(decisions).where(own, number.in_(doomed)))
        return result.rowcount == REMOVAL_STEP
