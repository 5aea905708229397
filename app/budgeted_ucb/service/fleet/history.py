"""Reads what a device, or the fleet, did on each day."""

import time
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Annotated

from typing_extensions import TypedDict

from budgeted_ucb.learning.usage import DAY_S, Day
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.devices.read import sound_device
from budgeted_ucb.service.fields import about
from budgeted_ucb.storage.history import total
from budgeted_ucb.storage.reads import Reader

FIRST_DATE = date(1970, 1, 1)
MOST_COHORTS = 50


class HistoryDay(TypedDict):
    """The reports of one UTC day."""

    day: Annotated[str, about("Its date.", "2026-03-01")]
    heard: Annotated[int, about("Reports accepted.", 140)]
    lost: Annotated[int, about("Packets that they gave as lost.", 4)]
    excused: Annotated[int, about("Packets that they gave as excused.", 0)]
    total_cost: Annotated[float, about("The sum of their costs.", 56.0)]
    changes: Annotated[int, about("Reports at another level than the one before.", 2)]


class History(TypedDict):
    """The days that had a report."""

    items: Annotated[list[HistoryDay], about("Oldest first.", [])]


class FleetHistory(History):
    """The days that had a report, summed over devices."""

    cohorts: Annotated[
        list[str], about("The first 50 cohorts of the fleet or group today.", ["control", "pilot"])
    ]


def today() -> int:
    return int(time.time() // DAY_S)


def of_device(reader: Reader, caller: Caller, device_id: str, days: int) -> History:
    device, first = sound_device(reader, caller, device_id), today() - days + 1
    usage, stored = device.usage, reader.history.of_device(device.uid, first, first + days)
    if usage.heard and first <= usage.day <= first + days:
        stored[usage.day] = total([usage.latest_day, stored.get(usage.day, Day())])
    return {"items": _items(stored)}


def of_fleet(
    reader: Reader, caller: Caller, group: str | None, cohort: str | None, days: int
) -> FleetHistory:
    if not caller.sees_some_of(group):
        return {"items": [], "cohorts": []}
    group, first = caller.narrowed(group), today() - days + 1
    return {
        "items": _items(reader.history.of_fleet(group, cohort, first, first + days)),
        "cohorts": reader.listing.cohorts(group, MOST_COHORTS),
    }


def _items(days: Mapping[int, Day]) -> list[HistoryDay]:
    return [
        {
            "day": (FIRST_DATE + timedelta(number)).isoformat(),
            "heard": day.heard,
            "lost": day.lost,
            "excused": day.excused,
            "total_cost": day.total_cost,
            "changes": day.changes,
        }
        for number, day in sorted(days.items())
    ]
