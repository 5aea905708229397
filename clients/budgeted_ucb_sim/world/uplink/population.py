"""Generated uplink radios, most with one quirk, judged against full power on the same draws."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from budgeted_ucb_sim.world.uplink import judging
from budgeted_ucb_sim.world.uplink.quirks import QuirkyLink
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio

RADIOS, PACKETS = 200, 600
BENIGN, BENIGN_SHARE = "none", 0.2
RAYLEIGH_SHARE = 0.25
# A radio is harmed if it ends this many points of delivery behind full power.
HARM_POINTS = 5


def _dead_levels(link: QuirkyLink) -> None:
    levels = link.transmitter.levels
    link.dead_levels(below=levels[link.random.integers(2, len(levels) // 2 + 2)])


def _inexact_ceiling(link: QuirkyLink) -> None:
    link.ceiling(10)
    link.wrong_reading(int(link.random.integers(20)), 10.25)


def _uneven_amplifier(link: QuirkyLink) -> None:
    """Each step down is worth 0.3 to 2 times what it claims."""
    steps_db = np.diff(link.transmitter.levels)
    errors_db = steps_db * (1 - link.random.uniform(0.3, 2, len(steps_db)))
    link.uneven_amplifier(np.append(np.cumsum(errors_db)[::-1], 0))


QUIRKS: dict[str, Callable[[QuirkyLink], None]] = {
    "two gateways": lambda link: link.second_gateway(link.random.uniform(10, 25)),
    "bench test": lambda link: link.bench_test(int(link.random.integers(1, 6)), 35),
    "relay": lambda link: link.relay(link.random.uniform(12, 25)),
    "dead levels": _dead_levels,
    "sagging battery": lambda link: link.sagging_battery(
        int(link.random.integers(50, 300)), link.transmitter.levels[-2]
    ),
    "one low reading": lambda link: link.wrong_reading(int(link.random.integers(200)), -10),
    "one high reading": lambda link: link.wrong_reading(0, 127),
    "inexact ceiling": _inexact_ceiling,
    "daily cycle": lambda link: link.daily_cycle(
        link.random.uniform(3, 8), link.random.uniform(96, 288)
    ),
    "wrong floor": lambda link: link.wrong_floor(link.random.uniform(-7, 7)),
    "collisions": lambda link: link.collisions(link.random.uniform(0.15, 0.4)),
    "uneven amplifier": _uneven_amplifier,
}


class Member(NamedTuple):
    seed: int
    quirk: str
    link: QuirkyLink


def generate(seed: int) -> Member:
    random = np.random.default_rng(seed)
    link = QuirkyLink(_transmitter(random), random.uniform(6, 28), PACKETS, random)
    if random.random() < RAYLEIGH_SHARE:
        link.rayleigh_fading()
    if random.random() < BENIGN_SHARE:
        return Member(seed, BENIGN, link)
    quirk = str(random.choice(list(QUIRKS)))
    QUIRKS[quirk](link)
    return Member(seed, quirk, link)


def _transmitter(random: np.random.Generator) -> Transmitter:
    count = int(random.integers(5, 12))
    levels = random.integers(2, 4) * np.arange(count, dtype=float)
    # A fixed draw, and an amplifier's that grows ever faster.
    costs = 10 * (1 + random.uniform(0.8, 4) * np.linspace(0, 1, count) ** random.uniform(1, 2))
    cost_weight = random.uniform(0.05, 0.15) / (costs[-1] - costs[0])
    return Transmitter(tuple(levels.tolist()), tuple(costs.tolist()), float(cost_weight))


class Verdict(NamedTuple):
    seed: int
    quirk: str
    gain: float
    """Delivery − weighted cost, less full power's, in points of delivery."""
    best_gain: float
    """The same for the best fixed level in hindsight."""


def judge(member: Member, played: UplinkRadio) -> Verdict:
    best_gain = judging.best_fixed_gain(played)
    return Verdict(member.seed, member.quirk, best_gain + judging.judge(played).score, best_gain)


class Summary(NamedTuple):
    harmed_share: float
    worst_gain: float
    mean_gain: float
    kept_share: float | None
    """Of the best fixed level's gain, on the radios with no quirk. None if it gains nothing."""


def summarise(verdicts: Sequence[Verdict]) -> Summary:
    gains = [verdict.gain for verdict in verdicts]
    benign = [verdict for verdict in verdicts if verdict.quirk == BENIGN]
    possible = sum(verdict.best_gain for verdict in benign)
    kept = sum(verdict.gain for verdict in benign) / possible if possible else None
    return Summary(fmean(gain < -HARM_POINTS for gain in gains), min(gains), fmean(gains), kept)
