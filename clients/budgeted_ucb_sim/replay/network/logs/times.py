"""A log's times, in seconds. They order a device's uplinks, and give its interval."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from math import nan
from typing import Any

import numpy as np

from budgeted_ucb_sim.world.links import Floats

DAY_S = 86_400
# The years 2001 to 2096. A smaller or larger count is in another unit, or is no date.
EPOCH_RANGE_S = 1e9, 4e9
# A spreadsheet counts days from the last day but one of 1899.
SPREADSHEET_EPOCH_DAYS = 25_569
MOST_DATES = 50_000
_LOCAL = re.compile(
    r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})"
    r"(?:[,T ]+(\d{1,2})[:.](\d\d)(?:[:.](\d\d))?(?:[.,]\d+)?\s*([AP])?)?",
    re.IGNORECASE,
)


class Clock:
    """01/03 may be either month, which only all the dates together can show.

    So `read` gives such a time a provisional value below 0, and `settle` corrects it.
    """

    def __init__(self) -> None:
        self._dates: dict[tuple[int, int, int], int] = {}

    def read(self, stamp: Any) -> float:
        """NaN if it is not understood."""
        if not isinstance(stamp, str) or stamp.replace(".", "", 1).isdigit():
            return _from_count(stamp)
        with suppress(ValueError):
            time = datetime.fromisoformat(stamp.strip())
            return max(time.replace(tzinfo=time.tzinfo or UTC).timestamp(), 0) or nan
        if (found := _LOCAL.match(stamp.strip())) is None or len(self._dates) >= MOST_DATES:
            return nan
        *date, hours, minutes, seconds = (int(part or 0) for part in found.groups()[:6])
        if half := found[7]:
            hours = hours % 12 + 12 * (half in "Pp")
        place = self._dates.setdefault((date[0], date[1], date[2]), len(self._dates))
        return (3600 * hours + 60 * minutes + seconds) % DAY_S - DAY_S * (place + 1)

    def settle(self, times_s: Floats) -> None:
        """Takes the order of day and month that makes most dates valid, and the log shortest."""
        if not self._dates:
            return
        readings = [np.array([_midnight_s(date, x) for date in self._dates]) for x in (True, False)]
        midnights_s = min(readings, key=lambda x: (np.isnan(x).sum(), np.ptp(np.nan_to_num(x))))
        provisional = np.flatnonzero(times_s < 0)
        days, seconds = np.divmod(times_s[provisional], DAY_S)
        times_s[provisional] = midnights_s[-1 - days.astype(int)] + seconds


def _from_count(stamp: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        count = float(stamp)
        readings = count, count / 1e3, count / 1e6, count / 1e9
        for time_s in (*readings, (count - SPREADSHEET_EPOCH_DAYS) * DAY_S):
            if EPOCH_RANGE_S[0] <= time_s <= EPOCH_RANGE_S[1]:
                return time_s
    return nan


def _midnight_s(date: tuple[int, int, int], is_day_first: bool) -> float:
    first, second, last = date
    day, month = (first, second) if is_day_first else (second, first)
    year, month, day = date if first > 31 else (last + 2000 * (last < 100), month, day)
    with suppress(ValueError):
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    return nan
