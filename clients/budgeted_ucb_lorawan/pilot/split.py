"""Which of a pilot's two sets a device is in."""

import hashlib
from collections.abc import Sequence

from budgeted_ucb_lorawan.pilot.record import DeviceCounts

OURS, ADR = "budgeted-ucb", "adr"
"""The cohorts' names in the service."""


def is_held_out(eui: str, share: float) -> bool:
    """By a hash, which has nothing to do with the link."""
    return int.from_bytes(hashlib.sha256(eui.encode()).digest()[:8]) < share * 2**64


def next_cohort(eui: str, share: float, controlled: int, held_out: int) -> str:
    """By the hash, unless that would leave the held-out set a whole device from its share."""
    due = round(share * (controlled + held_out + 1), 9)
    if held_out + 1 <= due or held_out >= due:
        return ADR if held_out < due else OURS
    return ADR if is_held_out(eui, share) else OURS


def as_before(counts: Sequence[DeviceCounts], share: float | None) -> dict[str, str]:
    """The devices of a pilot file keep their sets, which were drawn by the hash alone."""
    return {x.eui: ADR if is_held_out(x.eui, share or 0) else OURS for x in counts}
