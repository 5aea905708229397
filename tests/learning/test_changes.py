"""`rounds_per_change`, under every policy."""

from itertools import accumulate
from math import inf
from random import Random

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings

LEVELS = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0)


def learner_for(policy="ucb1", rounds_per_change=1000, **settings):
    return Learner(
        DeviceSettings(LEVELS, policy=policy, rounds_per_change=rounds_per_change, **settings), 1
    )


def spent_on(arm, costs=LEVELS):
    """It knows every cost, is on this arm, and has no token."""
    learner = learner_for()
    for level, cost in zip(LEVELS, costs, strict=True):
        learner.observe(level, 9, 1, cost)
    learner.feedback(learner.decide(9, [arm]), 1, costs[arm], LEVELS[arm])
    learner.tally.changes_spent = 3.0
    return learner


def worst_excess(policy, rounds_per_change, judged_by, obedience):
    """The most that any run of decisions holds beyond n / `judged_by` changes."""
    learner, random = learner_for(policy, rounds_per_change), Random(2)
    previous = reported = None
    excesses = []
    for round_number in range(300):
        if round_number == 150:
            learner = learner.after_reset()
        decision = learner.decide(100)
        excesses.append((decision.level not in (previous, reported)) - 1 / judged_by)
        previous = decision.level
        if reported is None or random.random() < obedience:
            reported = decision.level
        learner.feedback(decision, random.random(), reported, reported)
    return max(accumulate(excesses, lambda run, each: max(run, 0) + each))


@pytest.mark.parametrize("obedience", [1, 0.5])
@pytest.mark.parametrize("rounds_per_change", [3, 20])
@pytest.mark.parametrize("policy", POLICIES)
def test_no_run_of_decisions_exceeds_the_limit(policy, rounds_per_change, obedience):
    assert worst_excess(policy, rounds_per_change, rounds_per_change, obedience) <= 3


def test_a_restless_policy_uses_what_it_is_allowed():
    assert 2.5 < worst_excess("ucb1", 20, 20, 1) <= 3 < worst_excess("ucb1", 1, 20, 1)


def test_late_feedback_that_names_no_level_frees_no_change():
    learner = learner_for()
    decisions = [learner.decide(9), learner.decide(9)]
    for _ in range(100):
        learner.feedback(decisions[-2], 0, None)
        decisions.append(learner.decide(9))
    levels = [decision.level for decision in decisions]
    assert sum(map(float.__ne__, levels, levels[1:])) == 2


def test_staying_lists_the_reported_level_first_even_without_a_limit():
    learner = learner_for(rounds_per_change=1)
    learner.feedback(learner.decide(9, [1]), 1, 5, level=5)
    question = learner.question(9)
    assert (question.staying, question.changes_left, len(question.arms)) == ([4, 1], inf, 6)
    assert learner.question(9, [0, 1]).staying == [1]


@pytest.mark.parametrize(
    ("cap", "allowed", "arms"),
    [
        (9, None, [3]),
        (2.5, None, [0, 1, 3]),
        (0.5, None, [0, 1, 2, 3]),
        (9, [3, 5], [3]),
        (9, [0, 5], [0, 5]),
    ],
)
def test_without_a_token_only_forced_changes_are_open(cap, allowed, arms):
    assert spent_on(3).question(cap, allowed).arms == arms


def test_cheaper_means_by_cost_and_not_by_level():
    assert spent_on(3, costs=LEVELS[::-1]).question(2.5).arms == [3, 4, 5]


@pytest.mark.parametrize(
    ("cap", "allowed", "taken"), [(9, [0, 3], 1), (2.5, [0, 3], 0), (9, [0], 0)]
)
def test_a_forced_change_takes_no_token(cap, allowed, taken):
    learner = spent_on(3)
    learner.tally.changes_spent = 0.0
    assert learner.decide(cap, allowed).level == 1
    assert learner.tally.changes_spent == pytest.approx(taken, abs=0.01)
