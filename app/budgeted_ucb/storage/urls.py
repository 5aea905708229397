"""Reads a database URL, and speaks of it without its password."""

from urllib.parse import quote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from budgeted_ucb.storage.backend import Backend
from budgeted_ucb.storage.errors import StorageError

FORMS = "Use sqlite:///FILE or postgresql://USER:PASSWORD@HOST:PORT/NAME"
POSTGRES_SCHEMES = {"postgres", "postgresql", "postgresql+psycopg"}


def backend_for(text: str) -> Backend:
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        raise StorageError(f"The database URL cannot be read. {FORMS}.") from None
    # Each driver is imported only if it is used.
    if url.drivername in POSTGRES_SCHEMES:
        if "@" in f"{url.host}{url.database}{list(url.query)}":
            raise StorageError("The database URL has more than one @. In a password, write %40.")
        from budgeted_ucb.storage.postgres import Postgres

        return Postgres(url.set(drivername="postgresql+psycopg"))
    if url.drivername == "sqlite":
        if url.host or url.username or url.query or url.database in (None, "", ":memory:"):
            raise StorageError(
                "A SQLite URL must name a file and nothing else: "
                "sqlite:///relative.db or sqlite:////absolute/path.db."
            )
        from budgeted_ucb.storage.sqlite import Sqlite

        return Sqlite(url)
    raise StorageError(f"The database URL names an unsupported database. {FORMS}.")


def describe(url: URL) -> str:
    bare = URL.create(url.get_backend_name(), url.username, None, url.host, url.port, url.database)
    return bare.render_as_string()


def without_password(message: str, url: URL) -> str:
    for password in (url.password, *url.normalized_query.get("password", ())):
        if password:
            message = message.replace(password, "***").replace(quote(password, safe=""), "***")
    return message
