"""What a database holds, whoever put it there."""

from collections import defaultdict
from dataclasses import dataclass

from sqlalchemy import Connection, column, select, table

# Each query lists the name of every table, index and view, whether it is a table, and its columns.
POSTGRES_OBJECTS = """
    SELECT relname, relkind IN ('r', 'p'), attname FROM pg_class
    JOIN pg_namespace ON pg_namespace.oid = relnamespace
    LEFT JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
    WHERE nspname = %s
"""
# Only a plain table is opened: another application's view or virtual table may fail to.
SQLITE_OBJECTS = """
    SELECT lower(object.name), object.type = 'table', field.name FROM sqlite_master AS object
    LEFT JOIN pragma_table_info(
        CASE WHEN object.type = 'table' AND rootpage > 0 THEN object.name END
    ) AS field
    WHERE object.type != 'trigger' AND object.name NOT GLOB 'sqlite_*'
"""


@dataclass(frozen=True)
class Namespace:
    """A PostgreSQL schema, or a SQLite file."""

    schema: str | None
    names: set[str]
    """Of tables, indexes and the like. No two may be the same."""
    tables: dict[str, set[str]]
    """Each table's columns."""

    def has_all_of(self, tables: dict[str, set[str]]) -> bool:
        return all(columns <= self.tables.get(name, set()) for name, columns in tables.items())

    def revisions(self, connection: Connection, version_table: str) -> list[str]:
        if "version_num" not in self.tables.get(version_table, ()):
            return []
        versions = table(version_table, column("version_num"), schema=self.schema)
        return list(connection.scalars(select(versions)))


def search_path(connection: Connection) -> list[Namespace]:
    """Where a table's name is looked up, in order. New tables go to the first."""
    if connection.dialect.name == "sqlite":
        return [_read(connection, None)]
    schemas = connection.exec_driver_sql("SELECT unnest(current_schemas(false))").scalars().all()
    return [_read(connection, schema) for schema in schemas]


def _read(connection: Connection, schema: str | None) -> Namespace:
    if schema is None:
        rows = connection.exec_driver_sql(SQLITE_OBJECTS)
    else:
        rows = connection.exec_driver_sql(POSTGRES_OBJECTS, (schema,))
    names, tables = set(), defaultdict(set)
    for name, is_table, column_name in rows:
        names.add(name)
        if is_table:
            tables[name].add(column_name)
    return Namespace(schema, names, dict(tables))
