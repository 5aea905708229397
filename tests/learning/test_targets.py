"""`target_reward`: the default policy spends the least that reaches it."""

from dataclasses import replace

import numpy as np
import pytest

from budgeted_ucb_sim.world.uplink import targets
from budgeted_ucb_sim.world.uplink.judging import heard_margins
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import RADIO_SCENARIOS, generate
from budgeted_ucb_sim.world.uplink.targets import EU868_RADIO
from tests.learning import links
from tests.learning.uplinks import play


def verdicts(scenario, seed, collisions):
    random = np.random.default_rng(seed)
    margins_db = RADIO_SCENARIOS[scenario](random, targets.PACKETS)
    margins_db[random.random(targets.PACKETS) < collisions] = np.nan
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
        for verdict in verdicts(scenario, seed, collisions)
    ]
    met_share, energy_ratio, out_of_reach_energy_ratio = targets.summarise(judged)
    assert met_share >= 0.85
    assert energy_ratio <= 1.4
    assert out_of_reach_energy_ratio <= 2.5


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


def test_the_cap_wins():
    log = links.play(replace(links.PLAIN, caps=links.fixed(0.5)), 0, target_reward=1).log
    assert np.mean([violated for *_, violated in log]) < 0.02


def test_other_policies_choose_as_without_it():
    logs = [links.play(links.PLAIN, 0, 100, policy="ucb1", target_reward=t).log for t in (None, 0)]
    assert logs[0] == logs[1]
