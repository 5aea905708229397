"""Scores an uplink radio's run against the best fixed level in hindsight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import UplinkRadio

EARLY_PACKETS = 100


class Result(NamedTuple):
    delivery: float
    cost: float
    """The mean for one packet sent, whether or not it arrived."""
    changes: float
    """Of level, in 1,000 packets."""
    score: float
    """Delivery − weight · cost, less the best fixed level's, in points of delivery."""
    early_score: float
    """The same over the first packets, against the level that is best over the whole run."""


def _objectives(radio: UplinkRadio) -> Floats:
    """A row for each packet, a column for each level."""
    prices = radio.transmitter.cost_weight * np.array(radio.transmitter.costs)
    objectives: Floats = ~np.isnan(radio.margins_db) - prices
    return objectives


def best_fixed(radio: UplinkRadio) -> int:
    return int(_objectives(radio).sum(axis=0).argmax())


def best_fixed_gain(radio: UplinkRadio) -> float:
    """Its lead over full power, in points of delivery."""
    objectives = _objectives(radio).mean(axis=0)
    return 100 * float(objectives.max() - objectives[-1])


def heard_margins(radio: UplinkRadio) -> Floats:
    """Each packet's margin at the level that it was sent at. NaN is a loss."""
    return radio.margins_db[np.arange(len(radio.arms)), radio.arms]


def judge(radio: UplinkRadio) -> Result:
    objectives, arms = _objectives(radio), np.array(radio.arms)
    leads = objectives[np.arange(len(arms)), arms] - objectives[:, best_fixed(radio)]
    return Result(
        float(np.mean(~np.isnan(heard_margins(radio)))),
        float(np.array(radio.transmitter.costs)[arms].mean()),
        1000 * int(np.count_nonzero(np.diff(arms))) / len(arms),
        100 * float(leads.mean()),
        100 * float(leads[:EARLY_PACKETS].mean()),
    )


def mean_result(radios: Sequence[UplinkRadio]) -> Result:
    """Each run counts by its number of packets."""
    packets = [len(radio.arms) for radio in radios]
    return Result(*np.average([judge(radio) for radio in radios], axis=0, weights=packets).tolist())
