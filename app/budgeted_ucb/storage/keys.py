"""Stored keys and their queries. A key's secret never gets this far."""

from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, insert, select

from budgeted_ucb.storage import free_text
from budgeted_ucb.storage.tables import keys

Role = Literal["admin", "viewer", "gateway"]


class StoredKey(NamedTuple):
    key_id: str
    digest: bytes
    name: str
    role: Role
    group_name: str | None
    created_at: float


class KeyTable:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def roles_and_groups(self) -> dict[bytes, tuple[str, str | None]]:
        """Every key's, by its digest."""
        rows = self._connection.execute(select(keys.c.sha256, keys.c.role, keys.c.group_name))
        return {digest: (role, group) for digest, role, group in rows.all()}

    def page(self, after: str, limit: int) -> list[StoredKey]:
        query = select(keys).where(keys.c.key_id > after).order_by(keys.c.key_id).limit(limit)
        found = (StoredKey(*row) for row in self._connection.execute(query))
        return [key._replace(name=free_text.original(key.name)) for key in found]

    def add(self, key: StoredKey) -> None:
        row = key._replace(name=free_text.stored(self._connection, key.name))
        self._connection.execute(insert(keys).values(tuple(row)))

    def remove(self, key_id: str) -> bytes | None:
        """The key's digest, if there was such a key."""
        digest: bytes | None = self._connection.scalar(
            select(keys.c.sha256).where(keys.c.key_id == key_id)
        )
        self._connection.execute(delete(keys).where(keys.c.key_id == key_id))
        return digest
