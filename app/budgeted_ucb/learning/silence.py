"""Says when a device has stopped reporting. The caller supplies the time, in seconds.

`silent_at` is the device's deadline, and every report moves it. `silence_check_at` is when to look
at that deadline next. It moves only at a check, so the database can index it at little cost. A
device that has a deadline and no next check is silent.
"""

from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

MISSED_INTERVALS = 10


def restart(tally: Tally, settings: DeviceSettings, now: float) -> None:
    """Call it after a report, a reset, or a change of `report_interval_s`."""
    if settings.report_interval_s is None:
        tally.silent_at = tally.silence_check_at = None
        return
    tally.silent_at = now + MISSED_INTERVALS * settings.report_interval_s
    if tally.silence_check_at is None or tally.silence_check_at > tally.silent_at:
        tally.silence_check_at = tally.silent_at


def check(tally: Tally, now: float) -> None:
    if tally.silent_at is None or tally.silent_at <= now:
        tally.silence_check_at = None
    elif tally.silence_check_at is not None:
        tally.silence_check_at = tally.silent_at


def is_silent(tally: Tally) -> bool:
    return tally.silent_at is not None and tally.silence_check_at is None
