"""Queries that change nothing and take no locks. Each is bounded, and served by an index."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, bindparam, exists, select, true

from budgeted_ucb.storage import totals
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.history import HistoryTables
from budgeted_ucb.storage.keys import KeyTable
from budgeted_ucb.storage.listing import Listing
from budgeted_ucb.storage.rows import DecisionKey, StoredDecision, StoredDevice
from budgeted_ucb.storage.tables import Uid, decisions, deleted_devices, devices
from budgeted_ucb.storage.uptime import UptimeTable


class Reader:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.keys, self.uptime = KeyTable(connection), UptimeTable(connection)
        self.listing, self.history = Listing(connection), HistoryTables(connection)

    def device(self, name: str) -> StoredDevice | DamagedDevice | None:
        row = self._connection.execute(select(devices).where(devices.c.device_id == name)).first()
        return None if row is None else StoredDevice.from_row(row)

    def decisions(
        self,
        uid: int,
        *,
        after: int | None,
        newest_first: bool,
        limit: int,
        group: str | None = None,
    ) -> list[StoredDecision]:
        """Given a `group`, there are none once the device has left it."""
        round_number = decisions.c.round
        query = select(decisions).where(decisions.c.device_uid == uid)
        if after is not None:
            query = query.where(round_number < after if newest_first else round_number > after)
        query = query.order_by(round_number.desc() if newest_first else round_number).limit(limit)
        rows = self._connection.execute(query).all()
        # Asked last, so that no decision made after it left can be among the rows.
        member = select(devices.c.uid).where(devices.c.uid == uid, devices.c.group_name == group)
        if group is not None and self._connection.scalar(member) is None:
            return []
        return [StoredDecision.from_row(row) for row in rows]

    def overdue(self, now: float, limit: int, but_for: Collection[int] = ()) -> list[DecisionKey]:
        """`but_for` holds the uids of devices to pass over. Deleted ones are passed over too."""
        due = select(decisions.c.device_uid, decisions.c.round).where(decisions.c.expires_at <= now)
        due = due.order_by(decisions.c.expires_at).limit(limit)
        while True:
            rows = self._connection.execute(due.where(_not_in(decisions.c.device_uid, but_for)))
            keys = [(uid, round_number) for uid, round_number in rows]
            uids = {uid for uid, _ in keys}
            present = select(devices.c.uid).where(devices.c.uid.in_(uids))
            if not uids or not (gone := uids.difference(self._connection.scalars(present))):
                return keys
            but_for = [*but_for, *gone]

    def due_for_a_silence_check(
        self, now: float, limit: int, but_for: Collection[int]
    ) -> list[int]:
        check_at, uid = devices.c.silence_check_at, devices.c.uid
        query = select(uid).where(check_at <= now, _not_in(uid, but_for)).order_by(check_at)
        return list(self._connection.scalars(query.limit(limit)))

    def awaits_any_report(self) -> bool:
        awaited = exists().where(devices.c.silence_check_at.is_not(None))
        return bool(self._connection.scalar(select(awaited)))

    def has_closed(self, before: float) -> bool:
        ended_at = decisions.c.ended_at  # For EXISTS, Citus would fetch every such row.
        oldest = select(ended_at).where(ended_at < before).order_by(ended_at).limit(1)
        return self._connection.scalar(oldest) is not None

    def has_deleted(self) -> bool:
        return self._connection.scalar(select(deleted_devices.c.device_uid).limit(1)) is not None

    def totals(self, group: str | None = None) -> totals.Totals:
        return totals.read(self._connection, group)


def _not_in(column: ColumnElement[int], uids: Collection[int]) -> ColumnElement[bool]:
    if not uids:
        return true()
    # Written out, since there may be more than a statement can bind.
    return column.not_in(bindparam("uids", list(uids), Uid, expanding=True, literal_execute=True))
