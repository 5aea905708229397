"""The default policy in the uplink loop, where only the packets that arrive are reported."""

from copy import deepcopy
from itertools import accumulate, chain, pairwise
from random import Random

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.policies.default import parameters
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb_sim.world.uplink.judging import judge, mean_result
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.references import ADR_MARGINS_DB, Adr, full_power
from budgeted_ucb_sim.world.uplink.scenarios import RADIO_SCENARIOS, generate
from tests.learning import uplinks
from tests.learning.misleading import delivered

SENDER = Transmitter()
LEVELS, COSTS, WEIGHT = SENDER.levels, SENDER.costs, SENDER.cost_weight


def new_learner(costs=COSTS):
    return Learner(DeviceSettings(LEVELS, costs, cost_weight=WEIGHT, rounds_per_change=20), 0)


def play(mean_margin_db, read, seed=0):
    """Returns the levels played, and the lead over full power in points of delivery."""
    margins = np.random.default_rng(seed).normal([mean_margin_db(n) for n in range(1000)], 2)
    radio, at_full_power = (UplinkRadio(SENDER, SENDER.shifted(margins), None, read) for _ in "12")
    uplinks.play(radio)
    at_full_power.play(full_power)
    return [LEVELS[arm] for arm in radio.arms], judge(radio).score - judge(at_full_power).score


READINGS = {
    "true": lambda margin: margin,
    "6 dB high": lambda margin: margin + 6,
    "6 dB low": lambda margin: margin - 6,
    "saturating": lambda margin: min(margin, 17.5),  # LoRa's SNR stops at about 10 dB.
    "saturating early": lambda margin: min(margin, 10),
    "coarse": lambda margin: 5 * round(margin / 5),
}


@pytest.mark.parametrize("reading", READINGS)
def test_a_strong_link_saves_energy_whatever_its_receiver(reading):
    assert play(lambda _: 22, READINGS[reading])[1] > 3


@pytest.mark.parametrize("reading", READINGS)
def test_a_weak_link_loses_little_to_full_power(reading):
    assert play(lambda _: 2, READINGS[reading])[1] > -1.5


@pytest.mark.parametrize("seed", range(3))
def test_a_device_that_is_moved_is_followed_both_ways(seed):
    played, _ = play(lambda packet: 4 if 300 <= packet < 600 else 20, READINGS["true"], seed)
    assert np.median(played[200:300]) <= 2
    assert min(played[500:600]) >= 12
    assert played[-1] <= 6


def test_a_device_that_backs_off_by_itself_is_not_sent_down_again():
    played, _ = play(lambda packet: 22 if packet < 400 else 5, READINGS["true"])
    assert played[399] == 0
    assert min(played[400 + 64 + 1 :]) >= 10


def test_new_levels_do_not_send_a_device_out_of_earshot():
    learner = new_learner()
    for _ in range(5):
        learner.observe(14.0, 99, 1, 25.5, margin_db=2)
    learner.reconfigure(DeviceSettings(LEVELS[1:], COSTS[1:], cost_weight=0.1))
    assert learner.decide(99).level >= 12


class HardOfHearing(UplinkRadio):
    def obey(self, level):
        if Random(len(self.arms)).random() < 0.5:
            super().obey(level)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [UplinkRadio, HardOfHearing])
def test_it_beats_full_power_on_each_generated_link_and_adr_on_all_together(kind):
    def scores(controller):
        radios = [
            [kind(Transmitter(), generate(scenario, seed)) for seed in range(100, 108)]
            for scenario in RADIO_SCENARIOS
        ]
        for radio in chain(*radios):
            controller(radio)
        return np.array([mean_result(own).score for own in radios])

    ours = scores(uplinks.play)
    assert all(ours > scores(lambda radio: radio.play(full_power)))
    for margin_db in ADR_MARGINS_DB:
        adr = scores(lambda radio, wanted_db=margin_db: radio.play(Adr(LEVELS, wanted_db)))
        assert ours.mean() > adr.mean() + 1


def test_without_margins_it_tries_new_levels_one_at_a_time():
    played, lead = play(lambda _: 18, lambda _: None)
    lowest_yet = accumulate(played, min)
    assert all(before - after <= 2 for before, after in pairwise(lowest_yet))
    assert lead > 0


@pytest.mark.slow
def test_without_margins_a_guarded_device_loses_fewer_packets_by_being_less_optimistic(monkeypatch):
    def delivery():
        radios = [
            uplinks.generated(scenario, seed, receiver=lambda _: None)
            for scenario in RADIO_SCENARIOS
            for seed in range(100, 106)
        ]
        for radio in radios:
            uplinks.play(radio)
        return delivered(radios)

    shipped = delivery()
    monkeypatch.setattr(parameters, "GUARDED_OPTIMISM", 1.0)
    assert shipped > delivery()


def test_a_lone_margin_does_not_hold_up_a_device_that_reports_no_more():
    readings = iter([1.0])
    played, _ = play(lambda _: 28, lambda _: next(readings, None))
    assert np.median(played[500:]) <= 4


@pytest.mark.parametrize("cost", [None, 18.5])
def test_it_starts_from_the_level_that_the_device_reports(cost):
    learner = new_learner(costs=None)
    learner.observe(10.0, 99, 1, cost)
    assert learner.decide(99).level >= 8


def test_explain_says_what_the_margins_imply():
    learner = new_learner()
    for _ in range(100):
        learner.observe(14.0, 99, 1, 25.5, margin_db=9)
    reasons = [learner.policy.assess(learner.question(99), arm).reason for arm in (0, 7)]
    assert "By the margins, 0% of its packets" in reasons[0]
    assert "By the margins, 100% of its packets" in reasons[1]


@pytest.mark.parametrize("margin", [-1e30, -999, 0, 1e30])
def test_any_margin_and_any_loss_leave_a_state_that_reloads(margin):
    learner = new_learner()
    for lost in (0, 1_000_000, 0, 3):
        learner.observe(14.0, 99, 1, 25.5, 5, lost)
        learner.observe(8.0, 99, 1, 16.6, margin, lost)
    records = deepcopy(learner.policy.records)
    reloaded = Learner(learner.settings, 0, learner.tally, learner.state())
    assert reloaded.policy.records == records
    assert reloaded.decide(99).level >= 8


def test_a_reward_that_grows_with_power_overrules_margins_that_promise_delivery():
    learner, level = new_learner(), 14
    for _ in range(400):
        learner.observe(level, 99, 1 + level / 7, COSTS[LEVELS.index(level)], 30 + level)
        level = learner.decide(99).level
    assert level == 14


def test_a_receivers_error_code_is_no_margin():
    with_code, without = new_learner(), new_learner()
    for learner, margin_db in ((with_code, -128), (without, None)):
        for _ in range(10):
            learner.observe(14, 99, 1, 25.5, 8)
            learner.observe(14, 99, 1, 25.5, margin_db)
    assert with_code.state() == without.state()


@pytest.mark.parametrize("goal", [{}, {"target_reward": 0.95}], ids=["price", "target"])
def test_a_cap_from_the_first_packet_on_does_not_send_a_radio_out_of_earshot(goal):
    """The cap allows 8 dBm, which has 1.5 dB to spare and delivers 77%."""
    margins = np.random.default_rng(0).normal(7.5, 2, 600)
    radio = UplinkRadio(SENDER, SENDER.shifted(margins), goal)
    radio.cap = 17
    uplinks.play(radio)
    assert delivered([radio]) > 0.7
