"""Queries that change nothing and take no locks. Each is bounded, and served by an index."""

from collections.abc import Collection

from sqlalchemy import Connection, bindparam, exists, select, text

from budgeted_ucb.storage import totals
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.keys import KeyTable
from budgeted_ucb.storage.rows import DecisionKey, StoredDecision, StoredDevice
from budgeted_ucb.storage.tables import Uid, decisions, deleted_devices, devices

# Sorts after every character that an id may hold.
PAST_ANY_NAME = "~"


class Reader:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @property
    def keys(self) -> KeyTable:
        return KeyTable(self._connection)

    def device(self, name: str) -> StoredDevice | DamagedDevice | None:
        row = self._connection.execute(select(devices).where(devices.c.device_id == name)).first()
        return None if row is None else StoredDevice.from_row(row)

    def devices(
        self,
        *,
        prefix: str,
        pattern: str | None,
        after: str,
        needing_attention: bool,
        limit: int,
        group: str | None = None,
    ) -> list[StoredDevice | DamagedDevice]:
        """In order of name. A range finds the prefix, so `%` and `_` mean nothing special."""
        name = devices.c.device_id
        start = name > after if after >= prefix else name >= prefix
        query = select(devices).where(start, name < prefix + PAST_ANY_NAME)
        if pattern is not None:
            query = query.where(name.regexp_match(pattern))
        if group is not None:
            query = query.where(devices.c.group_name == group)
        if needing_attention:
            query = query.where(text("needs_attention"))  # Worded as its partial index is.
        rows = self._connection.execute(query.order_by(name).limit(limit))
        return [StoredDevice.from_row(row) for row in rows]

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
        if group is not None:
            query = query.where(exists().where(devices.c.uid == uid, devices.c.group_name == group))
        if after is not None:
            query = query.where(round_number < after if newest_first else round_number > after)
        query = query.order_by(round_number.desc() if newest_first else round_number).limit(limit)
        return [StoredDecision.from_row(row) for row in self._connection.execute(query)]

    def overdue(self, now: float, limit: int, but_for: Collection[int] = ()) -> list[DecisionKey]:
        """`but_for` holds the uids of devices to pass over."""
        query = (
            select(decisions.c.device_uid, decisions.c.round)
            .where(decisions.c.expires_at <= now)
            .where(exists().where(devices.c.uid == decisions.c.device_uid))
            .order_by(decisions.c.expires_at)
            .limit(limit)
        )
        if but_for:
            # Written out, since there may be more than a statement can bind.
            uids = bindparam("uids", list(but_for), Uid, expanding=True, literal_execute=True)
            query = query.where(decisions.c.device_uid.not_in(uids))
        return [(uid, round_number) for uid, round_number in self._connection.execute(query)]

    def has_closed(self, before: float) -> bool:
        return bool(self._connection.scalar(select(exists().where(decisions.c.closed_at < before))))

    def has_deleted(self) -> bool:
        return self._connection.scalar(select(deleted_devices.c.uid).limit(1)) is not None

    def totals(self, group: str | None = None) -> totals.Totals:
        return totals.read(self._connection, group)
