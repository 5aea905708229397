"""Networks, servers and devices that misbehave, on the simulated network."""

from math import nan
from unittest.mock import Mock

import numpy as np
import pytest

from budgeted_ucb.cli.shared.learners import Learners
from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.air import Outage
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.devices import Quirks
from budgeted_ucb_lorawan.network.generating import KINDS, generate, measured
from budgeted_ucb_lorawan.network.playing import Network, play
from budgeted_ucb_lorawan.network.scores import score
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.radio.regions import AS923, EU868
from budgeted_ucb_lorawan.rivals import CHIRPSTACK

FIRST_SEED = 5000
goals = pytest.mark.parametrize("goal", [Goal(), Goal(0.95)], ids=["price", "target"])
ADR = Rival(CHIRPSTACK, 10)


def plans(snr_db=10.0, first_dr=5, frames=500, count=12, region=EU868, interval_s=600, **fields):
    """The SNR at full power scatters by 2.5 dB, and 2% of copies are lost at any level."""
    made = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        random = np.random.default_rng(seed)
        plan = measured([0] * frames, first_dr, Radio(region), interval_s)
        snrs_db = np.reshape(snr_db, (-1, 1, 1)) + random.normal(0, 2.5, (frames, 3, 1))
        snrs_db[random.random(snrs_db.shape) < 0.02] = nan
        times_s = np.array(plan.times_s) + interval_s * random.random()
        made.append(plan._replace(snrs_db=snrs_db.tolist(), times_s=times_s.tolist(), **fields))
    return made


def ours(network, goal, shared=False):
    """The devices, their learners, and the controller."""
    controller = Controlled(service := Learners(), goal, shared=shared)
    return play(network, controller), list(service.learners.values()), controller


def flagged(learners):
    return sum(learner.needs_attention for learner in learners)


@goals
@pytest.mark.slow
@pytest.mark.parametrize("links", ["even", "light network"])
def test_an_outage_of_all_gateways_costs_nothing_afterwards(request, goal, links):
    network = Network(plans(frames=224, count=40), channels=8)
    if links == "light network":
        network = generate(KINDS["light"], FIRST_SEED, frames=224)
        if goal.target_delivery:
            request.applymarker(pytest.mark.xfail(strict=True, reason="spends 6.5% more"))
    period_s = np.mean([np.diff(plan.times_s) for plan in network.plans])
    outage = Outage(100 * period_s, 124 * period_s)
    (devices, learners, _), (twins, twin_learners, _) = (
        ours(network._replace(outages=outages), goal, shared=True) for outages in ([outage], [])
    )
    assert score(devices, 124).energy_mj < 1.05 * score(twins, 124).energy_mj
    assert all(22 <= learner.tally.excused <= 26 for learner in learners)
    assert sum(learner.tally.excused for learner in twin_learners) <= 10
    assert flagged(learners) <= flagged(twin_learners) + (links != "even") * 2


@pytest.mark.parametrize(
    ("count", "gateways", "least", "most"), [(1, 1, 0, 0), (8, 2, 0, 1), (8, 1, 23, 25)]
)
def test_frames_are_excused_only_if_others_show_that_every_gateway_was_down(
    count, gateways, least, most
):
    own = [
        x._replace(snrs_db=np.repeat(x.snrs_db, gateways, 2).tolist())
        for x in plans(count=count, frames=80)
    ]
    _, learners, _ = ours(
        Network(own, 8, [Outage(600 * 40, 600 * 64, gateway=0)]), Goal(0.95), True
    )
    assert all(least <= learner.tally.excused <= most for learner in learners)
    assert count == 1 or not flagged(learners)


def test_devices_that_send_together_are_excused_nothing():
    together = [
        plan._replace(times_s=[600.0 * n + k for n in range(200)])
        for k, plan in enumerate(plans(-6, frames=200, count=20))
    ]
    _, learners, _ = ours(Network(together, 8), Goal(), shared=True)
    assert sum(learner.tally.lost for learner in learners) > 50
    assert sum(learner.tally.excused for learner in learners) == 0


@goals
@pytest.mark.slow
def test_a_counter_that_skips_each_night_loses_nothing(goal):
    devices, learners, _ = ours(Network(plans(quirks=Quirks(counter_skip=(144, 230)))), goal)
    twins, _, _ = ours(Network(plans()), goal)
    assert score(devices, 100).energy_mj < 1.1 * score(twins, 100).energy_mj
    assert not flagged(learners)
    assert max(learner.tally.lost + learner.tally.excused for learner in learners) < 50


@goals
def test_a_device_that_goes_nearly_unheard_is_rescued(goal):
    devices, _, _ = ours(Network(plans([-1] * 100 + [-13] * 400, count=24)), goal)
    assert score(devices, 100).delivery >= 0.6


@goals
@pytest.mark.parametrize(
    "fields",
    [
        {"snr_db": -17, "first_dr": 0, "interval_s": 180, "payload_bytes": [15] * 500},
        {"snr_db": -11, "first_dr": 2, "region": AS923},
    ],
    ids=["duty cycle", "dwell time"],
)
@pytest.mark.slow
def test_a_setting_that_the_device_lawfully_uses_stays_open(fields, goal):
    network = Network(plans(**fields))
    assert (
        score(ours(network, goal)[0], 100).delivery
        >= score(play(network, ADR), 100).delivery - 0.02
    )


@goals
def test_firmware_that_keeps_its_rate_is_asked_ever_less_often(goal):
    devices, _, _ = ours(Network(plans(first_dr=3, quirks=Quirks(keeps_its_rate=True))), goal)
    assert score(devices).downlinks < 10
    assert score(devices, 250).downlinks < score(devices, 0, 250).downlinks


@goals
def test_one_deaf_device_keeps_the_others_of_its_profile_from_its_rate(goal):
    first, *others = plans(-9.5, 3, count=6, quirks=Quirks(deaf_from_dr=2))
    first = first._replace(snrs_db=(np.array(first.snrs_db) - 5).tolist())
    later = [x._replace(times_s=[600 * 300 + each for each in x.times_s]) for x in others]
    (first, *others), _, controller = ours(Network([first, *later]), goal, shared=True)
    slowest_dr = next(frame.setting.dr for frame in first.frames if frame.setting.dr < 3)
    assert controller.deaf[0] is first
    for device in others:
        assert next((x.setting.dr for x in device.frames if x.setting.dr < 3), 3) > slowest_dr


@goals
def test_the_power_comes_down_where_the_servers_fastest_rate_is_low(goal):
    devices, _, _ = ours(Network(plans(8, first_dr=0), max_dr=3), goal)
    assert score(devices, 100).energy_mj < 10


@goals
def test_a_device_that_keeps_joining_is_answered_at_once(goal):
    devices, _, _ = ours(Network(plans(first_dr=0, quirks=Quirks(frames_per_session=24))), goal)
    assert score(devices, 100).energy_mj < 11


def test_a_change_of_rate_registers_no_device_again():
    service = Mock(wraps=Learners())
    devices = play(Network(plans(0, first_dr=0, frames=100)), Controlled(service, Goal()))
    assert all(len({frame.setting.dr for frame in device.frames}) > 1 for device in devices)
    assert sum(len(call.args[0]) for call in service.register_batch.mock_calls) == len(devices)
