"""Device ids, their hardware spellings, and decision ids."""

import re
import secrets

from budgeted_ucb.storage.rows import DecisionKey, StoredDecision

DEVICE_ID_PATTERN = "^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$"
STORED_HARDWARE_PATTERN = "^([0-9a-f]{12}|[0-9a-f]{16})$"

_BYTE = "[0-9A-Fa-f]{2}"
_HARDWARE = re.compile(rf"{_BYTE}([:-]?){_BYTE}(?:\1{_BYTE}){{4}}(?:(?:\1{_BYTE}){{2}})?")
_HARDWARE_LENGTHS = frozenset({12, 16, 17, 23})
_HARDWARE_START = re.compile(rf"[0-9A-Fa-f]+|{_BYTE}([:-])(?:{_BYTE}\1)*[0-9A-Fa-f]{{0,2}}")
_DECISION_ID = re.compile("([0-7][0-9a-f]{15})-([1-9][0-9]{0,17})(?:-[0-9a-f]{12})?")


def canonical(device_id: str) -> str:
    """A MAC or EUI-64 in lower case without separators; any other id as it is."""
    is_hardware = len(device_id) in _HARDWARE_LENGTHS and _HARDWARE.fullmatch(device_id)
    return _bare(device_id) if is_hardware else device_id


def hardware_prefix(prefix: str) -> str | None:
    """The stored form of `prefix`, if it could be the start of a MAC or EUI-64."""
    return _bare(prefix) if _HARDWARE_START.fullmatch(prefix) else None


def is_device_id(text: str) -> bool:
    return re.fullmatch(DEVICE_ID_PATTERN, text) is not None


def new_uid() -> int:
    return secrets.randbits(63)


def new_tag() -> int:
    return secrets.randbits(48)


def decision_id(decision: StoredDecision) -> str:
    # `hex` takes a third of the time that a format does.
    start = f"{decision.device_uid.to_bytes(8).hex()}-{decision.round}"
    return start if decision.tag is None else f"{start}-{decision.tag.to_bytes(6).hex()}"


def decision_key(text: str) -> DecisionKey | None:
    """Where to look. The decision found there is the one meant only if its whole id matches."""
    match = _DECISION_ID.fullmatch(text)
    return (int(match[1], 16), int(match[2])) if match else None


def _bare(text: str) -> str:
    return text.replace(":", "").replace("-", "").lower()
