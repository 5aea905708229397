"""Times whole rounds, and checks in the database that they were whole."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random

from benchmarks.empty_route import LEVEL
from benchmarks.links import Link
from benchmarks.workload import draws
from benchmarks.wrk import SINGLE, Measurement, Style, measure
from tests.support.database import execute
from tests.support.service import Service

SETTLING_S = 0.3
COUNTS = """SELECT sum(rounds), sum(CASE WHEN rounds = feedbacks + 1 THEN 0 ELSE 1 END)
    FROM devices"""
OPEN_DECISIONS = """SELECT device_id, decisions.level, rounds FROM devices
    JOIN decisions ON device_uid = uid AND round = rounds ORDER BY device_id"""

Waiting = Sequence[tuple[str, float]]
"""Devices, each with the level that it was last given."""


def play(services: Sequence[Service], link: Link, style: Style, seconds: int) -> Measurement:
    """Services on one database share the devices and the connections equally."""
    database_url, count = services[0].database_url, len(services)
    waiting = _waiting(database_url)
    before = _settled_rounds(database_url)
    share = style._replace(connections=style.connections // count)
    with ThreadPoolExecutor(count) as pool:
        runs = [
            pool.submit(_drive, service.url, link, share, seconds, waiting[place::count])
            for place, service in enumerate(services)
        ]
    items, rates, medians, p99s = zip(*(run.result() for run in runs), strict=True)
    stored = _settled_rounds(database_url) - before
    # wrk does not count the calls that are in flight when it stops.
    if not 0 <= stored - sum(items) <= style.connections * style.batch:
        raise SystemExit(f"{sum(items):,} rounds were answered, but {stored:,} are stored.")
    return Measurement(sum(items), sum(rates), max(medians), max(p99s))


def play_empty(url: str, link: Link, device_count: int, seconds: int) -> Measurement:
    """The same driver and bodies, against a route that does nothing with them."""
    middle = link.levels[len(link.levels) // 2]
    steady = link._replace(levels=[LEVEL], report=lambda _, random: link.report(middle, random))
    waiting = [(f"bench-{number}", LEVEL) for number in range(device_count)]
    return _drive(url, steady, SINGLE, seconds, waiting)


def _drive(url: str, link: Link, style: Style, seconds: int, waiting: Waiting) -> Measurement:
    lines = [*draws(link), *(f"device {name} {level}" for name, level in waiting)]
    return measure(url, style, seconds, "rounds.lua", lines)


def _waiting(database_url: str) -> Waiting:
    """In a random order, but those that have played least come first."""
    rows = execute(database_url, OPEN_DECISIONS)
    Random(0).shuffle(rows)
    return [(name, level) for name, level, _ in sorted(rows, key=lambda row: row[2])]


def _settled_rounds(database_url: str) -> int:
    """All decisions made, once no more arrive. Only each device's latest may be unanswered."""
    earlier = None
    while (counts := execute(database_url, COUNTS)[0]) != earlier:
        earlier = counts
        time.sleep(SETTLING_S)
    rounds, out_of_step = counts
    if out_of_step:
        raise SystemExit(f"{out_of_step:,} devices do not have exactly one open decision.")
    return int(rounds)
