"""A gateway's outage neither fools the guard nor, once it is excused, costs any energy."""

from dataclasses import replace

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb_sim.world.uplink.quirks import QuirkyLink
from budgeted_ucb_sim.world.uplink.radio import Transmitter
from tests.learning.misleading import current_ma, delivered
from tests.learning.uplinks import play

SEEDS = range(23000, 23016)
GOALS = [{}, {"target_reward": 0.95}]
# The margin at full power, and the packets for which the gateway is down.
EXCUSED = [(25, range(10, 50)), (14, range(200, 224))]

goals = pytest.mark.parametrize("goal", GOALS, ids=["price", "target"])


def radio_on(margin_db, packets, goal, seed, down=()):
    link = QuirkyLink(Transmitter(), margin_db, packets, np.random.default_rng(seed))
    radio = link.radio(goal)
    radio.margins_db[down, :] = np.nan
    return radio


def delivered_after_an_early_outage(goal, seeds):
    radios = [radio_on(25, 1000, goal, seed, down=range(3, 63)) for seed in seeds]
    for radio, seed in zip(radios, seeds, strict=True):
        radio.margins_db[np.random.default_rng([seed, 1]).random(1000) < 0.3, :-1] = np.nan
        play(radio)
    return delivered(radios, 63)


def energy_over_twins(margin_db, down, goal, seeds, *, excused=True):
    """Over the 200 packets after the outage."""
    packets = down.stop + 200
    radios = [radio_on(margin_db, packets, goal, seed, down) for seed in seeds]
    twins = [radio_on(margin_db, packets, goal, seed) for seed in seeds]
    for radio, twin in zip(radios, twins, strict=True):
        play(radio, excused=down if excused else ())
        play(twin)
    return current_ma(radios, down.stop) / current_ma(twins, down.stop)


@goals
def test_an_outage_that_is_reported_as_lost_does_not_spoil_the_guards_reference(goal):
    assert delivered_after_an_early_outage(goal, SEEDS) >= 0.88


@goals
@pytest.mark.parametrize(("margin_db", "down"), EXCUSED)
def test_an_excused_outage_costs_no_energy_afterwards(margin_db, down, goal):
    assert energy_over_twins(margin_db, down, goal, SEEDS) == pytest.approx(1, abs=0.08)


@goals
def test_one_that_is_reported_as_lost_does(goal):
    assert energy_over_twins(*EXCUSED[0], goal, SEEDS, excused=False) > 1.08


@pytest.mark.parametrize("policy", POLICIES)
def test_excused_packets_are_counted_and_change_nothing_else(policy):
    settings = DeviceSettings((0, 7, 14), policy=policy, target_reward=0.95)
    excused, twin = Learner(settings, 0), Learner(settings, 0)
    for learner, count in ((excused, 500), (twin, 0)):
        learner.observe(14, 9, 1, 3, margin_db=9, excused=count)
        for _ in range(30):
            learner.feedback(learner.decide(9), 1, 3, margin_db=9, excused=count)
    assert excused.state() == twin.state()
    assert excused.tally == replace(twin.tally, excused=31 * 500)
    assert excused.after_reset().tally.excused == 31 * 500
