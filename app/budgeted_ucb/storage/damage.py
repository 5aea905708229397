"""A device whose row cannot be used. It is known by its name and counts, and is left untouched."""

import logging
from dataclasses import dataclass, field
from functools import lru_cache

LONGEST_CAUSE = 200

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class DamagedDevice:
    uid: int
    device_id: str
    group: str | None
    error: Exception = field(compare=False)

    def __post_init__(self) -> None:
        # The message may hold a request's values, so the kind of error alone makes a fault new.
        if (kind := type(self.error)) not in (logged := _kinds_logged(self.uid)):
            logged.add(kind)
            log.error(
                "Device %s is damaged, and its calls fail until it is repaired, reset "
                "(POST /devices/%s/reset) or deleted (DELETE /devices/%s). The cause: %s",
                self.device_id,
                self.device_id,
                self.device_id,
                f"{kind.__name__}: {self.error}"[:LONGEST_CAUSE],
                exc_info=None if kind is UnreadableRowError else self.error,
            )


class UnreadableRowError(Exception):
    """Found on loading, so there is no defect to trace."""


@lru_cache(maxsize=100_000)
def _kinds_logged(_uid: int) -> set[type]:
    return set()
