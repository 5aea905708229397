"""A log's times, in seconds. They order a device's uplinks, and give its interval."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from math import nan
from typing import Any

import numpy as np
from dateutil import parser

from budgeted_ucb_io.tables.numbers import Floats

DAY_S = 86_400
# The years 2001 to 2096. A smaller or larger count is in another unit, or is no date.
EPOCH_RANGE_S = 1e9, 4e9
# A spreadsheet counts days from the last day but one of 1899.
SPREADSHEET_EPOCH_DAYS = 25_569
LONGEST_STAMP = 64
# The library is slow, and refuses 10.30 as a time, so it is given only the date, once.
_CLOCK = re.compile(r"[,T ]+(\d\d?)[:.](\d\d)(?:[:.](\d\d))?(?:[.,]\d+)?\s*([AP]\.?M)?", re.I)


def readings_s(stamp: Any) -> tuple[float, float]:
    """With the day first and with the month first, as 01/03 may be either. NaN if it is no time."""
    if not isinstance(stamp, str) or stamp.replace(".", "", 1).isdigit():
        time_s = _from_count(stamp)
        return time_s, time_s
    stamp = stamp[:LONGEST_STAMP].strip()
    with suppress(ValueError):
        time = datetime.fromisoformat(stamp)
        time_s = max(time.replace(tzinfo=time.tzinfo or UTC).timestamp(), 0) or nan
        return time_s, time_s
    since_midnight_s = 0
    if found := _CLOCK.search(stamp):
        hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
        if half := found[4]:
            hours = hours % 12 + 12 * (half[0] in "Pp")
        stamp, since_midnight_s = stamp[: found.start()], 3600 * hours + 60 * minutes + seconds
    day_first = not stamp[:4].isdigit()
    return _midnight_s(stamp, day_first) + since_midnight_s, _midnight_s(stamp) + since_midnight_s


def likelier(*readings_s: Floats) -> Floats:
    """The order of day and month that makes the log shortest."""
    return min(readings_s, key=lambda x: np.fmax.reduce(x) - np.fmin.reduce(x))


def _from_count(stamp: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        count = float(stamp)
        readings = count, count / 1e3, count / 1e6, count / 1e9
        for time_s in (*readings, (count - SPREADSHEET_EPOCH_DAYS) * DAY_S):
            if EPOCH_RANGE_S[0] <= time_s <= EPOCH_RANGE_S[1]:
                return time_s
    return nan


@lru_cache(maxsize=4096)
def _midnight_s(date: str, day_first: bool = False) -> float:
    """Without a year it falls in 1970, and is no date."""
    with suppress(ValueError, ArithmeticError):
        day = parser.parse(date, default=datetime(1970, 1, 1), dayfirst=day_first, ignoretz=True)
        return day.replace(tzinfo=UTC).timestamp() if day.year > 1970 else nan
    return nan
