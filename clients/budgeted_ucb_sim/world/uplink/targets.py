"""Judges runs that had a delivery target against the cheapest fixed level that meets it."""

from collections.abc import Sequence
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from budgeted_ucb_lorawan.radio.ladder import Ladder
from budgeted_ucb_lorawan.radio.regions import EU868
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink import judging
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio

TARGETS = (0.9, 0.97)
PACKETS, FIRST_JUDGED = 600, 50
# A run may fall this far short and still meet its target.
TOLERANCE = 0.015
# If no level meets the target, the yardstick is the cheapest one this near the best.
NEAR_BEST = 0.01

PAYLOAD_BYTES = 20
EU868_LADDER = Ladder(EU868, currents=None, volts=3.3)
EU868_RADIO = Transmitter(
    tuple(EU868_LADDER.settings), tuple(EU868_LADDER.costs_mj(PAYLOAD_BYTES)), cost_weight=0
)
SF7_FULL_POWER = 16
MEDIANS_DB = (-3, 3, 9, 15, 21)


def on_the_ladder(margins_db: Floats) -> list[Floats]:
    """A run for each of `MEDIANS_DB`: the trace, shifted to that median at SF7 and full power."""
    at_sf12 = margins_db - np.nanmedian(margins_db) + EU868_RADIO.levels[-1] - SF7_FULL_POWER
    return [EU868_RADIO.shifted(at_sf12 + median_db) for median_db in MEDIANS_DB]


class Verdict(NamedTuple):
    is_reachable: bool
    is_met: bool
    energy_ratio: float


def judge(radio: UplinkRadio, target: float) -> Verdict:
    costs = np.array(radio.transmitter.costs)
    deliveries = np.mean(~np.isnan(radio.margins_db[FIRST_JUDGED:]), axis=0)
    is_reachable = bool(deliveries.max() >= target)
    enough = target if is_reachable else deliveries.max() - NEAR_BEST
    delivery = np.mean(~np.isnan(judging.heard_margins(radio)[FIRST_JUDGED:]))
    energy_ratio = costs[radio.arms[FIRST_JUDGED:]].mean() / costs[deliveries >= enough].min()
    return Verdict(is_reachable, bool(delivery >= target - TOLERANCE), float(energy_ratio))


class Summary(NamedTuple):
    met_share: float
    """Of the reachable targets. The ratios are geometric means."""
    energy_ratio: float
    out_of_reach_energy_ratio: float


def summarise(verdicts: Sequence[Verdict]) -> Summary:
    """Needs runs of both kinds."""
    reachable = [verdict for verdict in verdicts if verdict.is_reachable]
    return Summary(
        fmean(verdict.is_met for verdict in reachable),
        geometric_mean(verdict.energy_ratio for verdict in reachable),
        geometric_mean(verdict.energy_ratio for verdict in verdicts if not verdict.is_reachable),
    )
