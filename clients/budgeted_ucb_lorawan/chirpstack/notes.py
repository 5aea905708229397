"""A device's note in the service. Its owner reads it, and so does a restarted controller."""

import re
from typing import NamedTuple

from budgeted_ucb_lorawan.control.core import Step
from budgeted_ucb_lorawan.control.tracks import Phase
from budgeted_ucb_lorawan.pilot.verdict import BUSY
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.limits import holding_back

LONGEST_NOTE = 256
HELD_OUT = "Held out for ADR"
UNTAGGED = "Left to ADR, since it is no longer selected."
DELETED = "Deleted in ChirpStack."
UNDONE = "Left to ADR by remove-variables."
_ENDING = re.compile(r"Selected by (.+?)(?:, with a holdout of ([\d.e-]+))?\.$")
_SETTING = re.compile(r"\(DR(\d+)/(\d+)(?:x(\d))?\)")


class Recalled(NamedTuple):
    selection: str
    holdout: float | None
    used: Setting | None


def controlled(made: Step) -> str:
    track, (ladder, wanted, _) = made.track, made.registration
    if track.phase is Phase.OVERDUE and track.choice:
        limit = f"The command for {ladder.label(track.choice.setting)} has not arrived."
    elif made.known.basis.is_saturated:
        limit = "Saturation limits its repeats, and suspends any target."
    else:
        limit = holding_back(ladder, made.limits, wanted.cap_mj, track.used) or ""
    return f"Controlled, {_using(made)} {limit}".rstrip()


def observed(made: Step, standing: str) -> str:
    return f"{standing}, {_using(made)}"


def signed(note: str, selection: str, holdout: float | None = None, is_busy: bool = False) -> str:
    """The ending tells this controller's devices from another's."""
    share = f", with a holdout of {holdout!r}" if holdout else ""
    ending = f"{f' {BUSY}' if is_busy else ''} Selected by {selection}{share}."
    return note[: LONGEST_NOTE - len(ending)] + ending


def recall(note: str | None) -> Recalled | None:
    if not (ending := _ENDING.search(note or "")):
        return None
    numbers = _SETTING.search(ending.string)
    used = Setting(*map(int, numbers.groups("1"))) if numbers else None
    return Recalled(ending[1], float(ending[2]) if ending[2] else None, used)


def _using(made: Step) -> str:
    track, ladder = made.track, made.registration.ladder
    if track.is_power_known:
        return f"at {ladder.label(track.used)} ({track.used})."
    return f"at SF{ladder.region.data_rates[track.used.dr].sf} and an unknown power."
