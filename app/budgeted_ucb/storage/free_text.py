"""Stores what users write freely, a `request_id` or a name, whatever the database's encoding.

A text is stored as it is if the database can hold it. Any other is stored in Base64, padded to be
longer than a text may be, so that it cannot equal one stored as it is.
"""

from base64 import b64decode, b64encode
from unicodedata import normalize

from sqlalchemy import Connection, Text, cast, func, literal, select
from sqlalchemy.exc import DataError

LONGEST = 128
PADDING = "."
# Normalising can lengthen a text many times over, and an index entry has a limit.
MOST_SEARCHED_BYTES = 1024


def stored(connection: Connection, text: str) -> str:
    return text if _fits(connection, text) else wrapped(text)


def spellings(connection: Connection, text: str) -> set[str]:
    """Both, since a dump may have been restored into another encoding."""
    if text.isascii():
        return {text}
    return {stored(connection, text), wrapped(text)}


def original(spelling: str) -> str:
    return b64decode(spelling.rstrip(PADDING)).decode() if len(spelling) > LONGEST else spelling


def wrapped(text: str) -> str:
    return b64encode(text.encode()).decode().ljust(LONGEST + 1, PADDING)


def for_search(text: str) -> bytes:
    """The same in any letter case, and however its accents are composed."""
    return normalize("NFKC", text).casefold().encode(errors="replace")[:MOST_SEARCHED_BYTES]


def _fits(connection: Connection, text: str) -> bool:
    if text.isascii() or connection.dialect.name == "sqlite":
        return True
    known = connection.info  # Lasts as long as the connection.
    if "encoding" not in known:
        known["encoding"] = connection.scalar(select(cast(func.getdatabaseencoding(), Text)))
    if known["encoding"] == "UTF8":
        return True
    characters: dict[str, bool] = known.setdefault("characters", {})
    for character in text:
        if character not in characters:
            characters[character] = character.isascii() or _survives(connection, character)
        if not characters[character]:
            return False
    return True


def _survives(connection: Connection, character: str) -> bool:
    """The server is asked: its tables differ from Python's, and some merge two characters."""
    try:
        with connection.begin_nested():
            echo = connection.scalar(select(cast(literal(character), Text)))
    except DataError:
        return False
    return bool(echo == character)
