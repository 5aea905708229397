"""The service's time, which a jump of the machine's clock does not move.

Nothing tells whether the clock was right before a jump or after it. So timeouts are counted from
the clock as it stood at the start, and the log is dated by the later of the two, which can only
make it last longer.
"""

import logging
import sys
import threading
import time
from datetime import timedelta
from typing import NamedTuple

from budgeted_ucb.service.commit.uptime import Uptime

# Less is an ordinary adjustment, and is followed.
JUMP_S = 2.0

log = logging.getLogger(__name__)


class Moment(NamedTuple):
    steady: float
    """For setting and judging deadlines."""
    date: float
    """For the log."""


class Clock:
    def __init__(self) -> None:
        self.uptime = Uptime()
        self._lock = threading.Lock()
        elapsed_s, wall = _read()
        self._origin = wall - elapsed_s
        self._skew_s = 0.0
        # How far dates were ahead of steady time, and until when.
        self._earlier_leads: dict[float, float] = {}

    def now(self) -> Moment:
        with self._lock:
            elapsed_s, wall = _read()
            steady = self._origin + elapsed_s
            agreeing = abs(wall - steady) <= JUMP_S
            skew_s = 0.0 if agreeing else wall - steady
            if abs(skew_s - self._skew_s) > JUMP_S:
                _report(skew_s - self._skew_s, skew_s)
                self._earlier_leads[max(self._skew_s, 0.0)] = steady
                self._skew_s = skew_s
            return Moment(wall, wall) if agreeing else Moment(steady, max(steady, wall))

    def date_before(self, seconds: float) -> float:
        """A date earlier than any given out in the last `seconds`."""
        now = self.now()
        start = now.steady - seconds
        with self._lock:
            leads = [lead for lead, until in self._earlier_leads.items() if until >= start]
        return start + min([now.date - now.steady, *leads])


def _read() -> tuple[float, float]:
    """Elapsed time and the machine's clock, read again if the process was held up between them."""
    while True:
        before_s, wall = _elapsed_s(), time.time()
        if _elapsed_s() - before_s < JUMP_S / 10:
            return before_s, wall


def _elapsed_s() -> float:
    """Time spent suspended has really passed, but `time.monotonic` leaves it out on these two."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


def _report(jump_s: float, skew_s: float) -> None:
    jump = f"{'ahead' if jump_s > 0 else 'back'} by {timedelta(seconds=round(abs(jump_s)))}"
    if skew_s:
        log.warning(
            "The machine's clock jumped %s. Timeouts and retention go on by elapsed time. If the "
            "clock is wrong, correct it before a restart, which takes it as right.",
            jump,
        )
    else:
        log.warning("The machine's clock jumped %s, and agrees with the service's again.", jump)
