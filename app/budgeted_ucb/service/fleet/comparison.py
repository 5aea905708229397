"""Compares two cohorts. Each device is one observation, as its packets are not independent."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from math import fsum, sqrt
from statistics import NormalDist, fmean
from typing import Annotated

from typing_extensions import TypedDict

from budgeted_ucb.learning.usage import Day
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import InvalidRequestError
from budgeted_ucb.service.fields import about
from budgeted_ucb.service.fleet.history import FIRST_DATE, today
from budgeted_ucb.service.reading import Reads
from budgeted_ucb.storage.history import DAYS_KEPT, total
from budgeted_ucb.storage.reads import Reader

# Each query takes this many devices, so that it is short and other callers get their turns.
STEP = 500
FEWEST_DEVICES = 5
FIGURES: dict[str, Callable[[Day], float | None]] = {
    "delivery": lambda sums: sums.heard / (sums.heard + sums.lost),
    "cost": lambda sums: sums.total_cost / sums.measured if sums.measured else None,
    "changes": lambda sums: sums.changes / (sums.heard + sums.lost + sums.excused),
}


class Contrast(TypedDict):
    """One figure in both cohorts. What cannot be had yet is null."""

    means: Annotated[
        dict[str, float | None],
        about("Over devices, under each cohort's name.", {"pilot": 0.97, "control": 0.93}),
    ]
    difference: Annotated[float | None, about("`cohort` less `against`.", 0.04)]
    low: Annotated[float | None, about("Its lower 95% bound. Each side needs 5 devices.", 0.02)]
    high: Annotated[float | None, about("Its upper 95% bound.", 0.06)]


_CONTRAST = {
    "means": {"pilot": 0.97, "control": 0.93},
    "difference": 0.04,
    "low": 0.02,
    "high": 0.06,
}


class Comparison(TypedDict):
    """Two cohorts over the same days."""

    devices: Annotated[
        dict[str, int], about("Those with a report, by cohort.", {"pilot": 40, "control": 12})
    ]
    delivery: Annotated[Contrast, about("heard / (heard + lost).", _CONTRAST)]
    cost: Annotated[Contrast, about("The mean cost of a reported packet.", _CONTRAST)]
    changes: Annotated[Contrast, about("Changes of level for each packet sent.", _CONTRAST)]


async def compare(
    reads: Reads,
    caller: Caller,
    group: str | None,
    cohorts: tuple[str, str],
    since: str | None,
    until: str | None,
) -> Comparison:
    if cohorts[0] == cohorts[1]:
        raise InvalidRequestError([("/against", "must be another cohort than `cohort`")])
    if since and until and since > until:
        raise InvalidRequestError([("/since", f"must not be after `until`, which is {until}")])
    first = _day_number(since) if since else today() - DAYS_KEPT
    last = _day_number(until) if until else today() + 1
    sums: dict[str, list[Day]] = {cohort: [] for cohort in cohorts}
    for cohort in cohorts if caller.sees_some_of(group) else ():
        after: str | None = ""
        while after is not None:
            more, after = await reads.run(_step, caller, group, cohort, after, first, last)
            sums[cohort] += more
    delivery, cost, changes = (
        _contrast(
            {name: [x for x in map(figure, own) if x is not None] for name, own in sums.items()}
        )
        for figure in FIGURES.values()
    )
    devices = {cohort: len(own) for cohort, own in sums.items()}
    return {"devices": devices, "delivery": delivery, "cost": cost, "changes": changes}


def _day_number(spelled: str) -> int:
    return (date.fromisoformat(spelled) - FIRST_DATE) // timedelta(1)


def _step(
    reader: Reader,
    caller: Caller,
    group: str | None,
    cohort: str,
    after: str,
    first: int,
    last: int,
) -> tuple[list[Day], str | None]:
    """The sums of the next few devices that have any, and the id to go on from."""
    members = reader.listing.members(caller.narrowed(group), cohort, after, STEP)
    sums = reader.history.by_device([uid for _, uid, _ in members], first, last)
    for _, uid, usage in members:
        if usage and usage.heard and first <= usage.day <= last:
            sums[uid] = total([usage.latest_day, sums[uid]]) if uid in sums else usage.latest_day
    return list(sums.values()), members[-1][0] if len(members) == STEP else None


def _contrast(values: dict[str, list[float]]) -> Contrast:
    means = {cohort: fmean(own) if own else None for cohort, own in values.items()}
    first, second = means.values()
    difference = low = high = None
    if first is not None and second is not None:
        difference = first - second
        if min(map(len, values.values())) >= FEWEST_DEVICES:
            width = half_width(list(values.values()))
            low, high = difference - width, difference + width
    return {"means": means, "difference": difference, "low": low, "high": high}


def half_width(sets: Sequence[Sequence[float]]) -> float:
    """The wider of Welch's and Student's errors, with the smaller set's degrees of freedom.

    Welch's alone is too narrow when a small set happens to lack the fleet's few costly devices.
    """
    counts, means = list(map(len, sets)), map(fmean, sets)
    squares = [fsum((x - mean) ** 2 for x in own) for own, mean in zip(sets, means, strict=True)]
    welch = sum(square / (n - 1) / n for square, n in zip(squares, counts, strict=True))
    student = sum(squares) / (sum(counts) - 2) * sum(1 / n for n in counts)
    # Fisher's expansion of Student's 97.5% point. From 4 degrees on, it is right within 0.5%.
    z, degrees = NormalDist().inv_cdf(0.975), min(counts) - 1
    t = z + (z**3 + z) / (4 * degrees) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * degrees**2)
    t += (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / (384 * degrees**3)
    return t * sqrt(max(welch, student))
