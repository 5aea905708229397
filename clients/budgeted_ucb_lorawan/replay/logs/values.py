"""A field's value, in any of the ways that servers and spreadsheets spell it.

Each function raises one of `MALFORMED` for a value of the wrong kind.
"""

import re
import unicodedata
from base64 import b64decode
from functools import lru_cache
from math import nan
from typing import Any

from budgeted_ucb_io.errors import printable
from budgeted_ucb_io.tables import numbers

MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
LONGEST_NAME = 64

_UNIT = re.compile(r"\s*(dBm?|[kM]?Hz)$", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,'’\s]\d{3})+")
_RATE = re.compile(r"SF[ _]?(\d{1,2})(?:\W{0,2}(?:BW)?[ _]?(\d{3,4})(?!\d))?", re.IGNORECASE)
_HEX = re.compile(r"(?:\\x|0x)?([0-9a-f]+|[0-9A-F]+)")
_EUI = re.compile(r"(?:\\x|0x|eui-)?((?:[0-9a-f]{2}[:\- ]?){8}|[0-9a-f]{8})", re.IGNORECASE)
_BASE64_EUI = re.compile(r"[\w+/]{11}=", re.ASCII)


def number(value: Any) -> float:
    """NaN for an empty cell. No field that is read so has thousands, so a comma is decimal."""
    try:
        return float(value)
    except ValueError:
        text = unicodedata.normalize("NFKC", value[:LONGEST_NAME]).strip()
    if numbers.is_empty(text):
        return nan
    try:
        return float(_UNIT.sub("", text).replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def whole(value: Any) -> int:
    if isinstance(value, str) and not value.isdigit():
        if _GROUPED.fullmatch(text := value.strip()):
            return int(re.sub(r"\D", "", text))
        if text.startswith("0x"):
            return int(text, 16)
    if not (found := number(value)).is_integer():
        raise ValueError(f"{found:g} is not a whole number")
    return int(found)


def flag(value: Any) -> bool:
    return value is True or str(value).strip().lower() in ("t", "true", "1", "yes")


def frequency_hz(value: Any) -> float:
    return _hertz(value, least_hz=1e8)


def bandwidth_hz(value: Any) -> int:
    return round(_hertz(value.removeprefix("BW") if isinstance(value, str) else value, 7e3))


def _hertz(value: Any, least_hz: float) -> float:
    """In whichever of Hz, kHz and MHz makes it at least `least_hz`."""
    is_long = isinstance(value, str) and sum(map(str.isdigit, value[:20])) >= 8
    found = whole(value) if is_long and _GROUPED.fullmatch(value) else number(value)
    return next((found * unit for unit in (1, 1e3, 1e6) if found * unit >= least_hz), nan)


def rate_in(value: Any) -> tuple[int, int | None] | None:
    """The spreading factor and the bandwidth in Hz of a text such as `SF9BW125`."""
    if not isinstance(value, str) or (found := _RATE.search(value[:LONGEST_NAME])) is None:
        return None
    return int(found[1]), 1000 * int(found[2]) if found[2] else None


def payload_bytes(text: str) -> int:
    """It may be hexadecimal or base64, in which zeros are all `A`."""
    found = _HEX.fullmatch(text)
    if found and len(found[1]) % 2 == 0 and found[1].strip("A"):
        return len(found[1]) // 2
    return len(text.rstrip("=")) * 3 // 4


@lru_cache(maxsize=4096)
def device(text: str) -> tuple[str, str]:
    """A device's id, which is the same for every spelling of it, and how to show it."""
    if found := _EUI.fullmatch(text := text.strip()):
        text = re.sub(r"[:\- ]", "", found[1]).lower()
    elif _BASE64_EUI.fullmatch(text):
        text = b64decode(text).hex()
    return printable(unicodedata.normalize("NFKC", text).casefold()), text


def name(value: Any) -> str:
    text = printable(str(value)[: LONGEST_NAME + 1].strip())
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…"
