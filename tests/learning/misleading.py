"""The documented uplink radio on links whose margins mislead."""

import numpy as np

from budgeted_ucb_sim.world.uplink.judging import heard_margins
from budgeted_ucb_sim.world.uplink.quirks import QuirkyLink
from budgeted_ucb_sim.world.uplink.radio import Transmitter
from tests.learning.uplinks import play

# The margin at 14 dBm, the packets sent, and the quirks with their arguments.
SITUATIONS = {
    "two gateways": (7, 800, [("second_gateway", 21)]),
    "bench test": (6, 100, [("bench_test", 3, 30)]),
    "relay": (7, 600, [("relay", 20)]),
    "dead levels": (24, 600, [("dead_levels", 8)]),
    "sagging battery": (8, 500, [("sagging_battery", 150, 12)]),
    "low reading": (8, 1600, [("wrong_reading", 99, -10)]),
    "several low readings": (8, 4000, [("wrong_reading", packet, -5) for packet in range(99, 103)]),
    "no low reading": (8, 1600, []),
    "high reading": (5, 100, [("wrong_reading", 0, 127)]),
    "inexact ceiling": (28, 1000, [("ceiling", 10), ("wrong_reading", 3, 10.25)]),
    "strong": (28, 100, []),
}


def radio(situation, seed):
    margin_db, packets, quirks = SITUATIONS[situation]
    link = QuirkyLink(Transmitter(), margin_db, packets, np.random.default_rng(seed))
    for quirk, *arguments in quirks:
        getattr(link, quirk)(*arguments)
    return link.radio()


def played(situation, seeds):
    radios = [radio(situation, seed) for seed in seeds]
    for each in radios:
        play(each)
    return radios


def delivered(radios, start=0):
    return float(np.mean([~np.isnan(heard_margins(radio)[start:]) for radio in radios]))


def current_ma(radios, start=0):
    return float(np.mean([np.array(Transmitter().costs)[radio.arms[start:]] for radio in radios]))
