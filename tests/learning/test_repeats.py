"""Ladders whose levels differ in strength and in copies, priced by the doubling."""

from dataclasses import replace

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from tests.learning import repeats
from tests.learning.uplinks import play

SEEDS = range(23000, 23006)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("one_fade", "collisions", "floor"),
    [(False, 0.02, -3), (False, 0.2, -3), (True, 0.02, -5), (True, 0.2, -6)],
)
def test_it_stays_near_the_best_fixed_level(one_fade, collisions, floor):
    links = [(db, collisions, one_fade, seed) for db in repeats.MEAN_MARGINS_DB for seed in SEEDS]
    assert np.mean([repeats.score(*link) for link in links]) >= floor


def test_collisions_are_met_with_repeats_at_a_fast_rate():
    play(radio := repeats.radio(22, 0.3, False, SEEDS[0]))
    assert np.median(repeats.COPIES[radio.arms[100:]]) >= 2
    assert np.median(repeats.STRENGTHS_DB[radio.arms[100:]]) <= 16


def test_the_copies_independence_is_learned():
    def learned(one_fade):
        learners = [play(repeats.radio(2, 0.02, one_fade, seed)) for seed in SEEDS]
        return np.mean([learner.policy.models.estimator.independence for learner in learners])

    assert learned(one_fade=True) < learned(one_fade=False) - 0.2


def test_64_levels_are_each_learned_as_they_are():
    """Neighbouring labels are unlike in strength and cost, so any interpolation would show."""
    strengths = tuple(float(arm * 37 % 64) / 2 for arm in range(64))
    costs = tuple(1 + strength for strength in strengths)
    settings = DeviceSettings(tuple(range(64)), costs, strengths_db=strengths, doubling_price=0.05)
    learner, arm = Learner(settings, 0), strengths.index(31.5)
    for _ in range(200):
        learner.observe(arm, 99, 1, costs[arm], margin_db=strengths[arm] - 15)
        arm = int(learner.decide(99).level)
    assert 15 <= strengths[arm] <= 20
    assert [learner.policy.expected_cost(arm) for arm in range(64)] == pytest.approx(costs)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("doubling_price", "best"), [(0.1, 2), (0.6, 1)])
def test_a_doubling_of_the_cost_must_gain_its_price(policy, doubling_price, best):
    settings = DeviceSettings((1, 2), (10, 20), policy, doubling_price=doubling_price)
    learner, levels = Learner(settings, 0), []
    for _ in range(1500):
        levels.append((decision := learner.decide(99)).level)
        learner.feedback(decision, 0.3 + 0.35 * decision.level, 10 * decision.level)
    assert np.median(levels[1000:]) == best


def test_a_target_overrules_the_doubling_price():
    def arms(doubling_price):
        radio = repeats.radio(8, 0.02, False, SEEDS[0])
        settings = replace(play(repeats.radio(8, 0, False, 0)).settings, target_reward=0.9)
        play(radio, Learner(replace(settings, doubling_price=doubling_price), 0))
        return radio.arms

    assert arms(0) == arms(0.5)
