"""Reads a database URL, and speaks of it without its password."""

import re
from itertools import zip_longest
from urllib.parse import quote, quote_plus

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from budgeted_ucb.storage.backends.base import Backend
from budgeted_ucb.storage.errors import StorageError

FORMS = "Use sqlite:///FILE or postgresql://USER:PASSWORD@HOST:PORT/NAME"
UNREADABLE = f"The database URL cannot be read. {FORMS}."
# A URL, or libpq's keyword=value pairs.
POSTGRES = re.compile(r"(postgres|postgresql|postgresql\+psycopg)://|\w+\s*=")


def backend_for(text: str) -> Backend:
    """Each driver is imported only if it is used."""
    text = text.strip()
    if POSTGRES.match(text):
        from budgeted_ucb.storage.backends import postgres, postgres_urls

        if (url := postgres_urls.read(text)) is None:
            raise StorageError(UNREADABLE)
        return postgres.Postgres(url)
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise StorageError(UNREADABLE) from None
    if url.drivername == "sqlite":
        if url.host or url.username or url.query or url.database in (None, "", ":memory:"):
            raise StorageError(
                "A SQLite URL must name a file and nothing else: "
                "sqlite:///relative.db or sqlite:////absolute/path.db."
            )
        from budgeted_ucb.storage.backends.sqlite import Sqlite

        return Sqlite(url)
    raise StorageError(f"The database URL names an unsupported database. {FORMS}.")


def describe(url: URL) -> str:
    """Who connects, where, and to which database. No other parameter is shown."""
    if url.drivername == "sqlite":
        return URL.create("sqlite", database=url.database).render_as_string()
    from budgeted_ucb.storage.backends.postgres_urls import parameters_of

    given = parameters_of(url)
    hosts = given["host"] if given.get("host", "").strip(",") else given.get("hostaddr", "")
    places = zip_longest(hosts.split(","), given.get("port", "").split(","), fillvalue="")
    user = f"{quote(given['user'], safe='')}@" if given.get("user") else ""
    name = f"/{quote(given['dbname'])}" if given.get("dbname") else ""
    service = f"?service={quote(given['service'])}" if given.get("service") else ""
    return f"postgresql://{user}{','.join(_address(*place) for place in places)}{name}{service}"


def without_password(message: str, url: URL) -> str:
    if url.drivername == "sqlite":
        return message
    from budgeted_ucb.storage.backends.postgres_urls import SECRETS, parameters_of

    given = parameters_of(url)
    secrets = [given[name] for name in SECRETS if given.get(name)]
    spellings = {form for s in secrets for form in (s, quote(s, safe=""), quote_plus(s))}
    # The longest first, since one may hold another.
    for spelling in sorted(spellings, key=len, reverse=True):
        message = message.replace(spelling, "***")
    return message


def _address(host: str, port: str) -> str:
    host = f"[{host}]" if ":" in host else quote(host, safe="")
    return f"{host}:{port}" if port else host
