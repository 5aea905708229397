"""Our tables as each revision of the schema has them, found by running the migrations in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from alembic import command
from sqlalchemy import Connection, MetaData, NullPool, Table, create_engine, func, literal, select

from budgeted_ucb.storage import schema
from budgeted_ucb.storage.errors import StorageError
from budgeted_ucb.storage.tables import VERSION_TABLE

LOCK_WAIT_S = 30


@dataclass(frozen=True)
class Layout:
    revision: str
    seeded: dict[Table, int]
    """Each table, and how many rows it has in a new database."""

    def __iter__(self) -> Iterator[Table]:
        return iter(self.seeded)

    def tables_in_use(self, connection: Connection) -> list[str]:
        return [
            table.name
            for table, rows in self.seeded.items()
            if connection.scalar(select(literal(1)).select_from(table).offset(rows).limit(1))
        ]

    def others(self, connection: Connection) -> list[str]:
        """The tables beside ours."""
        ours = {VERSION_TABLE, schema.SHARED_VERSION_TABLE, *(table.name for table in self)}
        return sorted(schema.find_home(connection)[1].tables.keys() - ours)

    def lock(self, connection: Connection) -> None:
        """Others may still read. On SQLite, a writing transaction has already locked the file."""
        if connection.dialect.name == "postgresql":
            names = ", ".join(map(connection.dialect.identifier_preparer.format_table, self))
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_S}s'")
            connection.exec_driver_sql(f"LOCK TABLE {names} IN EXCLUSIVE MODE")

    def replace_with(self, other: "Layout", connection: Connection) -> None:
        home = schema.find_home(connection)[1].schema
        for name in (*(table.name for table in reversed(self.seeded)), VERSION_TABLE):
            Table(name, MetaData(), schema=home).drop(connection)
        command.upgrade(schema.alembic_config(connection, home), other.revision)


def find(connection: Connection) -> Layout | None:
    """Changes nothing, but for making table names mean ours until the transaction ends."""
    _, home = schema.find_home(connection)
    stated = next(iter(home.revisions(connection, VERSION_TABLE)), None)
    if stated not in (None, *schema.revisions()):
        raise StorageError(f"it has schema {stated}, from a newer release. Upgrade budgeted-ucb.")
    revision = schema.FIRST if schema.is_from_first_release(home, stated) else stated
    schema.confine_to(connection, home)
    return None if revision is None else at(revision)


@cache
def at(revision: str) -> Layout:
    with create_engine("sqlite://", poolclass=NullPool).begin() as connection:
        command.upgrade(schema.alembic_config(connection, None), revision)
        built = MetaData()
        built.reflect(connection, only=lambda name, _: name != VERSION_TABLE)
        return Layout(revision, {table: count(connection, table) for table in built.sorted_tables})


def count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()
