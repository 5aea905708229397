"""Brings a database's schema up to this release, beside whatever other applications keep there.

The first release kept its revision in `alembic_version`, which any application may own. So its
databases are known by their tables, and never by that.
"""

from functools import cache
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, NullPool, Table, create_engine, func, select

from budgeted_ucb.storage import totals
from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.catalog import Namespace, search_path
from budgeted_ucb.storage.errors import SchemaChangedError, StorageError
from budgeted_ucb.storage.tables import VERSION_TABLE, metadata

SHARED_VERSION_TABLE = "alembic_version"
FIRST = "0001"

_WANTED = {name: set(table.c.keys()) for name, table in metadata.tables.items()}


def upgrade(connection: Connection, backend: Backend) -> str:
    """Run inside a transaction that holds the schema lock. Returns the resulting revision."""
    earlier, home = find_home(connection)
    config = alembic_config(connection, home.schema)
    known = revisions()
    stated = current = next(iter(home.revisions(connection, VERSION_TABLE)), None)
    if stated is not None and stated not in known:
        check(stated)
    for namespace in earlier:
        _refuse_clashes(namespace, set(_WANTED))
    confine_to(connection, home)
    if is_from_first_release(home, stated):
        _adopt(connection, home, stated)
        command.stamp(config, current := FIRST, purge=True)
        (home,) = search_path(connection)
    if current != known[0]:
        if current and home.schema is not None:
            # Every transaction starts at one of these, so those under way end and no others begin.
            connection.exec_driver_sql(f"LOCK TABLE {VERSION_TABLE}, devices")
        own = _built_by(current).names if current else set()
        for name in (home.tables.keys() & _WANTED.keys()) - own if current else ():
            # Left by restoring a backup from before it. It describes devices that are gone.
            if name.startswith("budgeted_ucb_"):
                Table(name, MetaData(), schema=home.schema).drop(connection)
                (home,) = search_path(connection)
        _refuse_clashes(home, _built_by(known[0]).names - own)
        command.upgrade(config, "head")
        if current:  # A replica that outlived an earlier migration may have spoiled the totals.
            totals.add(connection, backend, *totals.corrections(connection))
    return known[0]


@cache
def revisions() -> list[str]:
    """This release's own comes first."""
    scripts = ScriptDirectory(str(files("budgeted_ucb_migrations")))
    return [script.revision for script in scripts.walk_revisions()]


def check(stated: str | None) -> None:
    """Refuses any revision but this release's."""
    if stated == (own := revisions()[0]):
        return
    if stated is None or stated in revisions():
        raise SchemaChangedError(
            f"The database has schema {stated}, and this release needs {own}. "
            "Run budgeted-ucb migrate."
        )
    raise SchemaChangedError(
        f"The database has schema {stated}, from a newer release; this one knows up to {own}. "
        "Upgrade budgeted-ucb, or restore a backup."
    )


def find_home(connection: Connection) -> tuple[list[Namespace], Namespace]:
    """The schemas that are searched before ours, and ours."""
    path = search_path(connection)
    if not path:
        raise StorageError(
            "The database's search_path names no schema that exists and that this user may use. "
            "Create the schema, or grant USAGE and CREATE on it."
        )
    for place, namespace in enumerate(path):
        if VERSION_TABLE in namespace.tables or is_from_first_release(namespace, None):
            return path[:place], namespace
    return [], path[0]


def is_from_first_release(home: Namespace, stated: str | None) -> bool:
    """Restoring that release's backup replaces its tables, and leaves our version table stale."""
    if stated is not None and home.has_all_of(_WANTED):
        return False
    first = _built_by(FIRST).tables
    if not home.has_all_of(first):
        return False
    if stated is None:
        return True
    later = _built_by(stated).tables
    added = {name: later.get(name, set()) - columns for name, columns in first.items()}
    return any(added.values()) and not any(added[name] & home.tables[name] for name in first)


def _adopt(connection: Connection, home: Namespace, stated: str | None) -> None:
    first = _built_by(FIRST).tables.keys()
    # A restore also leaves the tables of later migrations, which describe data that is gone.
    stale = (_built_by(stated).tables.keys() - first) & home.tables.keys() if stated else set()
    # Without its version table the first release refuses to start, as it must from here on. But
    # beside another application's tables, even a revision that equals ours may be theirs.
    others = home.tables.keys() - first - stale - {VERSION_TABLE, SHARED_VERSION_TABLE}
    if not others and home.revisions(connection, SHARED_VERSION_TABLE) == [FIRST]:
        stale.add(SHARED_VERSION_TABLE)
    for name in stale:
        Table(name, MetaData(), schema=home.schema).drop(connection)


def _refuse_clashes(namespace: Namespace, wanted: set[str]) -> None:
    if not (taken := sorted(namespace.names & wanted)):
        return
    place, remedy = "The database", "a file of its own"
    if namespace.schema is not None:
        place = f"The database's schema {namespace.schema}"
        remedy = (
            "a database of its own, or a schema: CREATE SCHEMA ucb, and add "
            "options=-csearch_path%3Ducb to the URL's query"
        )
    raise StorageError(
        f"{place} already has a table or index by a name that budgeted-ucb needs: "
        f"{', '.join(taken)}. Nothing was changed. Give budgeted-ucb {remedy}."
    )


@cache
def _built_by(revision: str) -> Namespace:
    """What the migrations up to `revision` create, found by running them in memory."""
    with create_engine("sqlite://", poolclass=NullPool).begin() as connection:
        command.upgrade(alembic_config(connection, None), revision)
        Table(VERSION_TABLE, MetaData()).drop(connection)
        return search_path(connection)[0]


def alembic_config(connection: Connection, schema: str | None) -> Config:
    given = {"connection": connection, "version_table": VERSION_TABLE, "schema": schema}
    config = Config(attributes=given)
    location = str(files("budgeted_ucb_migrations"))
    config.set_main_option("script_location", location.replace("%", "%%"))
    return config


def confine_to(connection: Connection, home: Namespace) -> None:
    """Migrations and queries name no schema, and must find or create a table in no other."""
    if home.schema is not None:
        quoted = '"' + home.schema.replace('"', '""') + '"'
        connection.execute(select(func.set_config("search_path", quoted, True)))
