"""Generated links. Each gives its packets' margins at the highest level; NaN is a collision."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import Transmitter

PACKETS = 1000
# The share of packets that are lost whatever their power.
COLLISIONS = 0.03
SCATTER_DB = 1.5
# A shadow keeps this much of itself from one packet to the next.
SHADOW_MEMORY = 0.98


def _shadow(random: Generator, packets: int, spread_db: float) -> Floats:
    shadow = random.normal(0, spread_db, packets)
    for packet in range(1, packets):
        fresh = shadow[packet] * (1 - SHADOW_MEMORY**2) ** 0.5
        shadow[packet] = SHADOW_MEMORY * shadow[packet - 1] + fresh
    return shadow


def _steady(random: Generator, packets: int) -> Floats:
    """A clear path, from one that needs most of the power to one that needs none of it."""
    level_db = random.uniform(6, 22)
    return level_db + _shadow(random, packets, 1) + random.normal(0, SCATTER_DB, packets)


def _deep_fades(random: Generator, packets: int) -> Floats:
    """Rayleigh fading: one packet in ten is 10 dB down, and one in a hundred 20."""
    fading_db = 10 * np.log10(random.exponential(1, packets))
    margins: Floats = random.uniform(14, 32) + _shadow(random, packets, 2) + fading_db
    return margins


def _bursts(random: Generator, packets: int) -> Floats:
    """Something blocks the path for about 15 packets, about every 100."""
    margins, start = _steady(random, packets) + 4, 0
    while (start := start + int(random.geometric(1 / 85))) < packets:
        end = start + int(random.geometric(1 / 15))
        margins[start:end] -= random.uniform(6, 18)
        start = end
    return margins


def _moved(random: Generator, packets: int) -> Floats:
    """Carried from a near spot to a far one, or the other way, in the middle third of its run."""
    before, after = random.permutation([random.uniform(18, 26), random.uniform(5, 11)])
    has_moved = np.arange(packets) >= packets * random.uniform(1 / 3, 2 / 3)
    return np.where(has_moved, after, before) + random.normal(0, SCATTER_DB, packets)


RADIO_SCENARIOS: dict[str, Callable[[Generator, int], Floats]] = {
    "radio-steady": _steady,
    "radio-fades": _deep_fades,
    "radio-bursts": _bursts,
    "radio-moved": _moved,
}


def generate(name: str, seed: int, packets: int = PACKETS) -> Floats:
    """Every level's margins for the default transmitter, in a receiver's quarter decibels."""
    random = np.random.default_rng(seed)
    margins = np.round(4 * RADIO_SCENARIOS[name](random, packets)) / 4
    margins[random.random(packets) < COLLISIONS] = np.nan
    return Transmitter().shifted(margins)
