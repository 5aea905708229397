"""Reads a PostgreSQL URL or keyword/value string as libpq does, or else as SQLAlchemy does.

Neither's complaints are passed on, since they quote the text, password and all.
"""

import re
from contextlib import suppress

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, make_url
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg
from sqlalchemy.exc import ArgumentError

from budgeted_ucb.storage.errors import StorageError

Parameters = dict[str, str]

SECRETS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")

_KEYWORDS = {option.keyword.decode() for option in psycopg.pq.Conninfo.parse(b"")}
_LIBPQ_PARTS = re.compile(r"[\w+]+://([^@/]*@)?([^?]*)\??(.*)", re.DOTALL)
_SQLALCHEMY_PARTS = re.compile(r"[\w+]+://([^:/]*(?::[^@]*)?@)?([^?]*)\??(.*)", re.DOTALL)
_SQLALCHEMY_HOST = re.compile(r"host=[\w.-]*(:|%3[Aa])\d*")
_PORTS = re.compile(r"[0-9]*(,[0-9]*)*")
_STRAY_PASSWORD = re.compile(r"password\s*=|://.*@", re.IGNORECASE)


def read(text: str) -> URL | None:
    """None if it is malformed. All of libpq's parameters are in the result's query."""
    if parts := _LIBPQ_PARTS.fullmatch(text):
        parameters = _as_libpq_url(*parts.groups(""))
        if parameters is None:
            parameters = _as_sqlalchemy_url(text)
    else:
        parameters = _parse(text)
    if parameters is None:
        return None
    for name, value in parameters.items():
        # Such a value would be shown in messages. `user= password=x` makes one, for example.
        if name not in (*SECRETS, "options") and _STRAY_PASSWORD.search(value):
            raise StorageError(
                f"The database URL's {name} seems to hold a password. "
                "Check the separators, and that no value before it is empty."
            )
    if not all(map(_is_host, parameters.get("host", "").split(","))):
        return None
    return URL.create("postgresql+psycopg", query=_with_a_port_for_each_host(parameters))


def parameters_of(url: URL) -> Parameters:
    _, given = PGDialect_psycopg().create_connect_args(url)  # type: ignore[no-untyped-call]
    return {name: str(value) for name, value in given.items()}


def _as_libpq_url(credentials: str, place: str, query: str) -> Parameters | None:
    """None if libpq refuses it, or would misread something that SQLAlchemy allows."""
    pairs = [pair for pair in query.split("&") if pair.partition("=")[2]]
    hosts = [pair for pair in pairs if pair.startswith("host=")]
    ports = [pair for pair in pairs if pair.startswith("port=")]
    listed = len(hosts) > 1 or len(ports) > 1 or any(map(_SQLALCHEMY_HOST.fullmatch, hosts))
    if listed or _stray_at(place, query):
        return None
    # As in any web address, and in SQLAlchemy, a plus in the query is a space.
    query = "&".join(pairs).replace("+", " ")
    return _parse(f"postgresql://{credentials}{place}?{query}".replace(" ", "%20"))


def _as_sqlalchemy_url(text: str) -> Parameters | None:
    """This allows a bare / or % in a password, @ in a user, = in a value, and host=A:1&host=B:2."""
    if (parts := _SQLALCHEMY_PARTS.fullmatch(text)) and _stray_at(parts[2], parts[3]):
        raise StorageError("The database URL has an @ out of place. In a password, write %40.")
    with suppress(ArgumentError, ValueError):
        parameters = parameters_of(make_url(text))
        # The driver will quote an unknown name, which may be the rest of a password with an &.
        if "password=" not in text or parameters.keys() <= _KEYWORDS:
            return parameters
    return None


def _parse(text: str) -> Parameters | None:
    try:
        parameters = {name: str(value) for name, value in conninfo_to_dict(text).items()}
    except (psycopg.Error, ValueError):
        return None
    # libpq leaves this until it connects, and what it takes for a port may be a password.
    return parameters if _PORTS.fullmatch(parameters.get("port", "").replace(" ", "")) else None


def _is_host(host: str) -> bool:
    """Python's resolver fails on an empty or overlong label, with no database error."""
    try:
        return host.startswith(("/", "@")) or not host or bool(host.encode("idna"))
    except UnicodeError:
        return False


def _stray_at(place: str, query: str) -> bool:
    """Whether the credentials seem to go on past the @ that was taken to end them."""
    return "@" in place or any("@" in pair.partition("=")[0] for pair in query.split("&"))


def _with_a_port_for_each_host(parameters: Parameters) -> Parameters:
    """SQLAlchemy wants the two lists alike in length; libpq also takes one port for all."""
    if not (port := parameters.get("port")):
        return parameters
    hosts = (parameters.get("host") or parameters.get("hostaddr", "")).count(",") + 1
    ports = port.split(",") if "," in port else [port] * hosts
    if len(ports) != hosts:
        raise StorageError("The database URL must have one port, or one for each host.")
    if hosts == 1:
        return parameters
    host = parameters.get("host") or "," * (hosts - 1)
    return parameters | {"host": host, "port": ",".join(each.strip() for each in ports)}
