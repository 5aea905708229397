"""The generated radios, the simple rule, and the command that compares policies on them."""

import re
from collections import Counter
from statistics import fmean

import numpy as np
import pytest

from budgeted_ucb_client import Client
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.playing import comparison
from budgeted_ucb_sim.simulate import survey
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.population.conditions import Conditions, Mishap
from budgeted_ucb_sim.world.population.generator import ROUNDS, generate
from budgeted_ucb_sim.world.population.judging import best_fixed, judge, play_reference, simple_rule
from budgeted_ucb_sim.world.population.mishaps import KINDS, SETTLED
from budgeted_ucb_sim.world.population.radio import PacketRadio
from budgeted_ucb_sim.world.scenarios import SCENARIOS
from budgeted_ucb_sim.world.scoring import simple_rule as rule_on_a_scenario
from budgeted_ucb_sim.world.simple_rule import SimpleRule
from tests.learning.radios import verdicts
from tests.support.api import every_page
from tests.support.service import run_command

SURE = Conditions((0.0, 2.0, 4.0), (10, 20, 30), need_dbm=-100, usual_cap=25)


def test_the_radios_are_varied_and_their_trouble_ends_in_time():
    radios = [generate(seed) for seed in range(240)]
    names = Counter(mishap.name for radio in radios for mishap in radio.mishaps)
    assert len(names) == len(KINDS) + 1  # A move is nearer or further.
    assert {len(radio.mishaps) for radio in radios} == {1, 2}
    assert {len(radio.usual.draws) for radio in radios} == set(range(4, 17))
    assert {"costs" in radio.settings for radio in radios} == {True, False}
    for radio in radios:
        assert 1.3 <= radio.usual.draws[-1] / radio.usual.draws[0] <= 6
        last = radio.conditions(ROUNDS - 1)
        assert all(radio.conditions(index) is last for index in range(SETTLED, ROUNDS))
        assert any(at.delivery > 0.5 and at.over < 0.05 for at in last.prospects)


@pytest.mark.parametrize("tries", [1, 4])
def test_a_radios_draws_have_the_means_that_score_it(tries):
    usual = Conditions((0.0, 2.0), (10, 20), 1, 20.5, cost_noise=0.05, loss=0.2, tries=tries)
    for step, level in enumerate(usual.powers_dbm):
        radio = PacketRadio(usual, [], 10_000, 0)
        while not radio.finished:
            radio.transmit(level)
        means = np.mean(radio.packets, axis=0)[1:]
        assert means == pytest.approx(usual.prospects[step], rel=0.02, abs=0.015)


@pytest.mark.parametrize(
    ("changes", "reports"),
    [
        ({"airtime": 0.5}, [(1, 5), (1, 5)]),
        ({"loss": 1, "tries": 4}, [(0, 40), (0, 40)]),
        ({"jammed": [0], "costs_when_lost": False}, [(0, None), (0, None)]),
        ({"backwards": True}, [(1, 30), (1, 30)]),
        ({"tick": 17}, [(1, 0), (1, 17)]),
        ({"measure_every": 12}, [(1, 10), (1, None)]),
        ({"cost_reads": 0, "reward_reads": 99}, [(99, 0), (99, 0)]),
    ],
)
def test_a_mishap_changes_the_reports_while_it_lasts(changes, reports):
    radio = PacketRadio(SURE, [Mishap("", range(2), changes)], 3, 0)
    assert [radio.transmit(0) for _ in range(3)] == [*reports, (1, 10)]
    assert radio.finished


def test_the_rule_steps_up_on_a_loss_and_down_on_twenty_deliveries():
    rule, steps = SimpleRule(4), []
    for delivered in [True] * 40 + [False] * 4:
        steps.append(rule.choose([0, 0, 0.04, 0.4]))
        rule.note(delivered=delivered)
    assert steps == [2] * 20 + [1] * 20 + [0, 1, 2, 2]
    assert rule.choose([0.9, 0.3, 0.5, 1]) == 1


def test_the_rule_is_not_misled_by_power_indices_or_a_meter():
    usual = Conditions(SURE.powers_dbm, SURE.draws, 0, 25)
    muddle = Mishap("", range(200), {"backwards": True, "cost_reads": 65535})
    plain, muddled = (
        play_reference(PacketRadio(usual, m, 200, 0), simple_rule) for m in ([], [muddle])
    )
    assert muddled.packets == plain.packets
    assert not any(packet.over for packet in plain.packets)


def test_the_best_level_is_never_behind_and_the_worst_is_trapped():
    leads = [judge(play_reference(generate(s), best_fixed), None).lead for s in range(10)]
    assert min(leads) >= -1e-12
    assert fmean(leads) > 0
    radio = generate(0)
    worths = radio.worths(ROUNDS - 1)
    play_reference(radio, lambda _: iter([worths.index(min(worths))] * ROUNDS))
    assert judge(radio, None).trapped


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_rule_plays_only_where_rewards_are_deliveries(name):
    table = comparison.table(SCENARIOS[name](Radio()), ["simple-rule"], 50, 1, datasheet=False)
    (device,) = table["simple-rule"].devices
    if "peak" not in name:
        with pytest.raises(InputError, match="deliveries"):
            next(rule_on_a_scenario(device))
        return
    for arm in rule_on_a_scenario(device):
        device.transmit(device.scenario.levels[arm])
    assert device.finished
    assert (np.array(device.costs) > device.caps).sum() <= 2


@pytest.mark.slow
def test_the_service_is_judged_as_the_learner_alone_is(sqlite_service):
    with Client(sqlite_service.url) as client:
        served = survey.run(client, ["budgeted-ucb"], range(8))
    assert served["budgeted-ucb"] == verdicts(range(8))
    assert every_page(sqlite_service.http, "/devices", prefix="sim-") == []


@pytest.mark.slow
def test_simulate_reports_on_the_seeds_asked_for(sqlite_service):
    options = ("--url", sqlite_service.url, "--seeds", 2, "--first-seed", 500)
    policies = ("--policy", "ucb1", "--policy", "simple-rule")
    result = run_command("simulate", "--scenario", "population", *options, *policies)
    assert result.returncode == 0, result.stderr
    assert re.search(r"simple-rule +\S+ +\+0\.000 +0 of 2 +n/a +n/a", result.stdout)
    assert re.search(rf"501 +{generate(501).mishaps[0].name}", result.stdout)


def test_the_population_refuses_options_that_it_would_ignore():
    result = run_command("simulate", "--scenario", "population", "--rounds", 100)
    assert result.returncode == 1
    assert "Leave out --rounds" in result.stderr
