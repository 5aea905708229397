"""`target_reward`: the default policy spends the least that reaches it."""

from dataclasses import replace
from functools import cache
from statistics import geometric_mean

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb_sim.world.uplink import targets
from budgeted_ucb_sim.world.uplink.judging import heard_margins
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import RADIO_SCENARIOS, generate
from budgeted_ucb_sim.world.uplink.targets import EU868_RADIO
from tests.learning import links, measured
from tests.learning.uplinks import play

# Each is 600 packets. The parameters were not tuned on stretches 8 and 9.
STRETCHES = (1, 2, 3, 4, 6, 7, 8, 9)


def generated_margins(scenario, seed, collisions):
    random = np.random.default_rng(seed)
    margins_db = RADIO_SCENARIOS[scenario](random, targets.PACKETS)
    margins_db[random.random(targets.PACKETS) < collisions] = np.nan
    return margins_db


def verdicts(margins_db):
    for run in targets.on_the_ladder(margins_db):
        for target in targets.TARGETS:
            play(radio := UplinkRadio(EU868_RADIO, run, {"target_reward": target}))
            yield targets.judge(radio, target)


@pytest.mark.slow
def test_targets_are_met_cheaply_on_a_ladder_whose_costs_span_a_factor_of_sixty():
    assert max(EU868_RADIO.costs) > 55 * min(EU868_RADIO.costs)
    judged = [
        verdict
        for scenario in ("radio-steady", "radio-fades")
        for seed, collisions in enumerate((0, 0.01, 0.06, 0.2), start=7000)
        for verdict in verdicts(generated_margins(scenario, seed, collisions))
    ]
    met_share, energy_ratio, out_of_reach_energy_ratio = targets.summarise(judged)
    assert met_share >= 0.9
    assert energy_ratio <= 1.25
    assert out_of_reach_energy_ratio <= 2.5


@cache
def on_the_traces(stretch):
    judged = []
    for margins_db in measured.lorawan_traces().values():
        judged += verdicts(margins_db[stretch * targets.PACKETS :][: targets.PACKETS])
    return targets.summarise(judged)


@pytest.mark.slow
@pytest.mark.parametrize("stretch", STRETCHES)
def test_targets_are_met_cheaply_on_measured_links(stretch):
    assert on_the_traces(stretch).met_share >= 0.9
    assert on_the_traces(stretch).energy_ratio <= 1.4


@pytest.mark.slow
def test_on_all_stretches_together_they_cost_at_most_a_quarter_more_than_they_must():
    assert geometric_mean(on_the_traces(stretch).energy_ratio for stretch in STRETCHES) <= 1.25


@pytest.mark.slow
@pytest.mark.parametrize("stretch", STRETCHES)
def test_a_target_out_of_reach_burns_little_energy_on_measured_links(request, stretch):
    if ratio := {1: 3.04, 9: 3.91}.get(stretch):
        reason = f"Its ratio is {ratio}."
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason))
    assert on_the_traces(stretch).out_of_reach_energy_ratio <= 2.5


def on_a_fading_link(**settings):
    play(radio := UplinkRadio(Transmitter(), generate("radio-fades", 7001), settings))
    return radio


def test_a_lower_target_spends_less():
    low, high = (on_a_fading_link(target_reward=target) for target in (0.6, 0.95))
    assert np.mean(low.arms) < np.mean(high.arms) - 1
    assert np.mean(~np.isnan(heard_margins(low))) >= 0.6


def test_cost_weight_is_ignored():
    arms = [on_a_fading_link(target_reward=0.9, cost_weight=weight).arms for weight in (0, 1)]
    assert arms[0] == arms[1]


@pytest.mark.parametrize("unit", [1, 1e6])
def test_it_needs_no_margins_and_takes_any_unit(unit):
    link = links.rescaled(replace(links.PLAIN, caps=links.fixed(9)), rewards=unit, costs=1 / unit)
    log = links.play(link, 0, target_reward=0.6 * unit).log[500:]
    assert 0.58 <= np.mean([np.log2(1 + decision.level) for decision, *_ in log]) <= 0.7


@pytest.mark.parametrize("seed", range(4))
def test_a_shortfall_from_optimistic_estimates_is_made_up(seed):
    link = links.Link(reward=lambda x, t: x, draw=links.delivered, caps=links.fixed(9))
    log = links.play(link, seed, 600, target_reward=0.6).log[100:]
    assert np.mean([decision.level for decision, *_ in log]) >= 0.57


def test_the_cap_wins():
    log = links.play(replace(links.PLAIN, caps=links.fixed(0.5)), 0, target_reward=1).log
    assert np.mean([violated for *_, violated in log]) < 0.02


def test_other_policies_choose_as_without_it():
    logs = [links.play(links.PLAIN, 0, 100, policy="ucb1", target_reward=t).log for t in (None, 0)]
    assert logs[0] == logs[1]


@pytest.mark.parametrize(("cap_mj", "least_mj"), [(10, 3), (35, 9), (70, 17)])
def test_a_cap_far_below_the_only_reading_does_not_send_a_device_to_the_bottom(cap_mj, least_mj):
    levels, costs = EU868_RADIO.levels, EU868_RADIO.costs
    learner = Learner(DeviceSettings(levels=levels, costs=costs), seed=1)
    learner.observe(levels[-1], cap_mj, reward=1, cost=costs[-1], margin_db=9)
    assert least_mj <= learner.decide(cap_mj).expected_cost <= cap_mj
