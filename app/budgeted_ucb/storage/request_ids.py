"""Stores any `request_id`, whatever the database's encoding.

An id is stored as it is if the database can hold it. Any other is stored in Base64, padded to be
longer than an id may be, so that it cannot equal one stored as it is.
"""

from base64 import b64decode, b64encode

from sqlalchemy import Connection, text
from sqlalchemy.exc import DataError

LONGEST = 128
PADDING = "."


def stored(connection: Connection, request_id: str) -> str:
    return request_id if _fits(connection, request_id) else wrapped(request_id)


def spellings(connection: Connection, request_id: str) -> set[str]:
    """Both, since a dump may have been restored into another encoding."""
    if request_id.isascii():
        return {request_id}
    return {stored(connection, request_id), wrapped(request_id)}


def original(spelling: str) -> str:
    return b64decode(spelling.rstrip(PADDING)).decode() if len(spelling) > LONGEST else spelling


def wrapped(request_id: str) -> str:
    return b64encode(request_id.encode()).decode().ljust(LONGEST + 1, PADDING)


def _fits(connection: Connection, request_id: str) -> bool:
    if request_id.isascii() or connection.dialect.name == "sqlite":
        return True
    known = connection.info  # Lasts as long as the connection.
    if "encoding" not in known:
        known["encoding"] = connection.scalar(text("SELECT getdatabaseencoding()::text"))
    if known["encoding"] == "UTF8":
        return True
    characters: dict[str, bool] = known.setdefault("characters", {})
    for character in request_id:
        if character not in characters:
            characters[character] = character.isascii() or _survives(connection, character)
        if not characters[character]:
            return False
    return True


def _survives(connection: Connection, character: str) -> bool:
    """The server is asked: its tables differ from Python's, and some merge two characters."""
    try:
        with connection.begin_nested():
            echo = connection.scalar(text("SELECT CAST(:sent AS text)"), {"sent": character})
    except DataError:
        return False
    return bool(echo == character)
