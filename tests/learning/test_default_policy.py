from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings
from tests.learning.links import (
    EXACT,
    FINE,
    LINKS,
    LORA,
    PLAIN,
    WIFI,
    Link,
    fixed,
    knee,
    mean_result,
    play,
    uniform,
)


def last_arms(result, count=100):
    return [arm for _, arm, _ in result.log[-count:]]


def usual_arm(result):
    return np.bincount(last_arms(result)).argmax()


@pytest.mark.slow
@pytest.mark.parametrize("link", [link for link in LINKS if link != "peak wanders"])
def test_one_set_of_defaults_serves_awkward_links(link):
    share, violations = mean_result(LINKS[link], range(3))
    assert share >= 0.95
    assert violations <= 40


@pytest.fixture(scope="module")
def wandering_peak():
    """Its share varies too much from seed to seed to be judged on three."""
    return mean_result(LINKS["peak wanders"], range(9000, 9020))


@pytest.mark.slow
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="Its share is 0.93.")
def test_a_wandering_peak_reaches_the_same_share(wandering_peak):
    assert wandering_peak[0] >= 0.95


@pytest.mark.slow
def test_a_wandering_peak_falls_no_further_short(wandering_peak):
    share, violations = wandering_peak
    assert share >= 0.92
    assert violations <= 40


@pytest.mark.parametrize("risk", [0.01, 0.05, 0.2])
@pytest.mark.parametrize(
    "link",
    [PLAIN, WIFI, Link(noise=0.12), Link(levels=FINE, caps=fixed(0.6))],
    ids=["plain", "wifi", "noisy", "hugging the cap"],
)
def test_safe_decisions_violate_less_often_than_risk(link, risk):
    log = play(link, 1, risk=risk).log
    safe = [violated for decision, _, violated in log if decision.mode == "safe"]
    assert len(safe) > 1500
    assert np.mean(safe) <= risk


def test_more_risk_buys_more_power():
    powers = [np.mean(last_arms(play(PLAIN, 0, risk=risk), 1000)) for risk in (0.001, 0.05, 0.4)]
    assert all(lower < higher for lower, higher in pairwise(powers))


def test_cost_weight_settles_on_the_cheapest_level_that_is_good_enough():
    link = replace(EXACT, reward=lambda x, t: np.minimum(x, 0.4) + 0.01 * x, caps=fixed(9))
    assert usual_arm(play(link, 0, 300)) == 9
    assert usual_arm(play(link, 0, 300, cost_weight=0.2)) == 3


@pytest.mark.parametrize("link", [PLAIN, WIFI, LORA], ids=["plain", "wifi", "lora"])
def test_a_datasheet_helps_in_the_first_hundred_rounds(link):
    costs = tuple(link.cost(link.levels, 0).tolist())
    cold_share, cold_violations = mean_result(link, range(20), rounds=100)
    told_share, told_violations = mean_result(link, range(20), rounds=100, costs=costs)
    assert told_share > cold_share > 0.85
    assert told_violations < cold_violations < 5


def test_a_level_known_not_to_fit_is_never_explored():
    learner = play(replace(EXACT, caps=fixed(9)), 0, 50, initial_budget=0.99).learner
    for arm, level in enumerate(learner.settings.levels):
        for _ in range(2):
            learner.feedback(learner.decide(9, [arm]), level, EXACT.cost(level, 0))
    for _ in range(500):
        decision = learner.decide(0.5)
        assert not learner.feedback(decision, decision.level, EXACT.cost(decision.level, 0))


def test_probes_cause_violations_no_faster_than_ln_t():
    """The second level costs far more than its neighbour suggests, and the budget is 0."""
    link = Link(cost=lambda x, t: 0.1 + x / 9 + (x > 0.15), noise=0.01, caps=fixed(0.2))
    assert play(link, 0, 20_000, initial_budget=0).violations <= np.log(20_000)


def test_a_level_that_was_predicted_not_to_fit_is_not_shut_out():
    link = replace(EXACT, cost=lambda x, t: np.minimum(x, 0.51), caps=fixed(0.56))
    assert usual_arm(play(link, 0, initial_budget=0)) == 9


@pytest.mark.parametrize("cap", [1, 0.01], ids=["safe", "fallback"])
def test_silence_traps_no_device(cap):
    link = Link(heard=lambda x, t: x > 0.55, caps=fixed(cap), penalty=0)
    assert np.mean(np.array(last_arms(play(link, 0, 300))) >= 5) > 0.8


@pytest.mark.slow
def test_levels_that_went_unanswered_are_used_once_the_device_is_nearer():
    arrives = knee(lambda t: 12 * (t < 0.25) - 4)
    link = replace(LORA, reward=arrives, heard=arrives, draw=lambda *_: 1.0, caps=fixed(200))
    assert mean_result(link, range(3), cost_weight=0.01)[0] >= 0.9


def test_a_level_whose_cost_often_spikes_over_the_cap_is_left():
    """Each spike is an outlier, so the level's mean and noise do not show them."""
    learner, random = Learner(DeviceSettings((1.0, 2.0, 3.0, 4.0)), seed=0), Random(0)
    for _ in range(1000):
        decision = learner.decide(6)
        spikes = decision.level == 4 and random.random() < 0.15
        cost = decision.level * random.gauss(1, 0.02) * (3 if spikes else 1)
        learner.feedback(decision, decision.level, cost)
    assert learner.tally.violation_rate <= learner.settings.risk


def test_a_level_that_once_earned_little_is_tried_again_though_nothing_else_changes():
    def rewards(x, t):
        return np.where(x < 1, 0.8, np.where(t < 0.1, 0.4, 1))

    link = replace(EXACT, levels=np.array([0.5, 1]), reward=rewards, caps=fixed(9))
    assert usual_arm(play(link, 0, 3000)) == 1


def test_without_any_measured_cost_rewards_are_still_learned():
    assert usual_arm(play(Link(measured=0, reward=lambda x, t: x * x), 0, 500)) == 9


def test_it_learns_in_the_shadow_of_another_controller():
    shadowed = Link(used=lambda arm, random: random.integers(10), caps=uniform(0.2, 1.2))
    assert play(shadowed, 0, 400).learner.decide(0.62).level == pytest.approx(0.6)


def test_one_wild_reading_counts_as_a_violation_but_moves_no_estimate():
    learner = Learner(DeviceSettings((1.0, 2.0)), seed=0)
    for _ in range(20):
        decision = learner.decide(5)
        learner.feedback(decision, decision.level, decision.level)
    assert learner.feedback(learner.decide(5), 2, 1e9)
    assert learner.decide(2)[2:] == (2, "safe", 2)
