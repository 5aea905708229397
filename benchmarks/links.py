"""The two kinds of device that the benchmark plays."""

from collections.abc import Callable
from itertools import count
from random import Random
from typing import NamedTuple

from budgeted_ucb_client import DeviceSettings, Report
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS

_FADING = SCENARIOS["fading"](Radio())
MILLIAMPS = {float(dbm): round(10 + 0.6 * 10 ** (dbm / 10), 1) for dbm in range(2, 15)}
NEEDED_DBM, FADING_DB = 2, 4


class Link(NamedTuple):
    name: str
    levels: list[float]
    settings: DeviceSettings
    caps: Callable[[int, int], list[float]]
    """Takes a count and a seed."""
    report: Callable[[float, Random], Report]
    """Draws one at a level."""


def _throughput(level: float, random: Random) -> Report:
    reward, cost = _FADING.link.transmit(_FADING.levels.index(level), random)
    return {"reward": reward, "cost": cost}


def _next_heard(level: float, random: Random) -> Report:
    margins = (round(random.gauss(level - NEEDED_DBM, FADING_DB), 1) for _ in count())
    lost, margin = next((place, each) for place, each in enumerate(margins) if each >= 0)
    cost = round(MILLIAMPS[level] * random.gauss(1, 0.03), 2)
    return {"reward": 1, "cost": cost, "level": level, "margin_db": margin, "lost": lost}


PLAIN = Link(
    "devices without margins",
    list(_FADING.levels),
    {},
    lambda count, seed: _FADING.caps(count, seed).tolist(),
    _throughput,
)
RADIO = Link(
    "radios with margins",
    list(MILLIAMPS),
    {
        "costs": list(MILLIAMPS.values()),
        "level_names": [f"SF7, {dbm:g} dBm" for dbm in MILLIAMPS],
        "cost_unit": "mA",
        "cost_weight": 0.02,
        "rounds_per_change": 20,
    },
    lambda count, seed: Random(seed).choices((20.0, 24.0, 30.0), k=count),
    _next_heard,
)
