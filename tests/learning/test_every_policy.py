"""What must hold for any policy in the registry, whatever it is fed."""

import doctest
from array import array
from dataclasses import replace
from math import isfinite
from random import Random

import pytest

from budgeted_ucb.learning import learner as learner_module
from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.policies.default import link_model
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from tests.learning.links import LORA, PEAK, PLAIN, play, rescaled

every_policy = pytest.mark.parametrize("policy", POLICIES)

AWKWARD = [0.0, 1.0, -1.0, 0.5, 1e30, -1e30, 5e-324, 1e-200, 1e-100, 1e-59, 1e-30]


def number(random):
    any_size = random.choice([-1, 1]) * 10 ** random.uniform(-30, 30)
    return random.choice([random.choice(AWKWARD), any_size, random.uniform(0.9, 1.1)])


def perhaps(random, value):
    return value if random.random() < 0.7 else None


def any_settings(random, policy):
    levels = sorted({number(random) for _ in range(random.choice([1, 2, 3, 8, 30]))})
    return DeviceSettings(
        tuple(levels),
        random.choice([None, tuple(sorted(number(random) for _ in levels))]),
        policy,
        initial_budget=random.choice([0, 0.5, 0.999]),
        budget_rounds=random.choice([1, 20, 10**15]),
        risk=random.choice([1e-9, 0.05, 0.5, 0.999]),
        cost_weight=random.choice([0, abs(number(random))]),
        missing_reward=perhaps(random, number(random)),
    )


def reloaded(learner):
    return Learner(learner.settings, learner.seed, replace(learner.tally), learner.state())


def live_through_anything(random, policy):
    learner = Learner(any_settings(random, policy), seed=1)
    for _ in range(12):
        if random.random() < 0.1:
            learner.reconfigure(any_settings(random, policy))
        levels = learner.settings.levels
        arms = sorted(random.sample(range(len(levels)), random.randint(1, len(levels))))
        cap, used = number(random), random.choice([None, random.choice(levels)])
        reward, cost = perhaps(random, number(random)), perhaps(random, number(random))
        twin = reloaded(learner)
        for each in [twin, learner] * random.randint(1, 6):
            decision = each.decide(cap, arms)
            assert levels.index(decision.level) in arms
            if reward is None:
                each.expire(decision)
            else:
                each.feedback(decision, reward, cost, used)
        assert twin.state() == learner.state()
        assert all(map(isfinite, array("d", learner.state())))
        assert learner.policy.assess(learner.question(cap), arms[0]).reason


@every_policy
def test_any_history_leaves_finite_state_that_survives_a_reload(policy):
    for seed in range(300 if policy == "budgeted-ucb" else 60):
        live_through_anything(Random(seed), policy)


@every_policy
def test_looking_changes_nothing(policy):
    learner = play(PLAIN, 0, rounds=50, policy=policy).learner
    before = learner.state()
    choice = learner.policy.choose(learner.question(0.5))
    assert learner.state() == before
    assert learner.decide(0.5).level == learner.settings.levels[choice.arm]


@every_policy
def test_state_does_not_grow_without_feedback(policy):
    learner = Learner(DeviceSettings((1, 2, 3), policy=policy), seed=1)
    size = len(learner.state())
    for _ in range(3000):
        learner.decide(2)
    assert len(learner.state()) == size


@every_policy
def test_it_finds_the_peak_when_the_cap_is_loose(policy):
    link = replace(PEAK, caps=lambda t, random: t * 0 + 100)
    chosen = [arm for _, arm, _ in play(link, 0, policy=policy).log[-500:]]
    assert max(set(chosen), key=chosen.count) == 4


# The printed rule and UCB1 depend on units, which is the fault that the default mends.
@pytest.mark.parametrize("policy", sorted(set(POLICIES) - {"budgeted-ucb-paper", "ucb1"}))
@pytest.mark.parametrize("link", [PLAIN, PEAK, LORA], ids=["plain", "peak", "lora"])
@pytest.mark.parametrize("powers", [(-20, 60, -40), (30, -50, 20)])
def test_units_change_no_choice(policy, link, powers):
    """Powers of two rescale without rounding, so the choices must be the very same."""
    levels, rewards, costs = (2.0**power for power in powers)
    for seed, weight in enumerate([0, 0, 0.004]):
        plain = play(link, seed, 300, policy=policy, cost_weight=weight)
        other = rescaled(link, levels, rewards, costs)
        scaled = play(other, seed, 300, policy=policy, cost_weight=weight * rewards / costs)
        assert [arm for _, arm, _ in plain.log] == [arm for _, arm, _ in scaled.log]


@pytest.mark.parametrize("module", [learner_module, link_model])
def test_the_learners_example_runs(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed
