"""A place in a list, as the opaque text that a page hands out."""

import base64
import binascii
from collections.abc import Callable

from budgeted_ucb.service.errors import InvalidRequestError


def encode(position: str) -> str:
    return base64.urlsafe_b64encode(position.encode()).decode().rstrip("=")


def decode(cursor: str | None, is_position: Callable[[str], bool]) -> str | None:
    if not cursor:
        return None
    try:
        position = base64.urlsafe_b64decode(cursor + "==").decode("ascii")
    except (binascii.Error, ValueError):
        position = ""
    if not is_position(position) or encode(position) != cursor:
        raise InvalidRequestError([("/cursor", "must be a next_cursor from this list, unchanged")])
    return position
