"""A count of lost packets is learned as that many losses, without going through them."""

from dataclasses import astuple

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings
from budgeted_ucb.learning.tally import Tally


@pytest.mark.parametrize("before", [0, 7, 50, 99])
@pytest.mark.parametrize("count", [1, 43, 100, 201, 1234])
def test_the_recent_reward_is_as_if_they_came_one_by_one(before, count):
    together, apart = Tally(), Tally()
    for tally in (together, apart):
        for reward in range(before):
            tally.count_reward(reward)
    together.count_reward(-2, count)
    for _ in range(count):
        apart.count_reward(-2)
    assert together == apart


@pytest.mark.parametrize("name", sorted(set(POLICIES) - {DEFAULT_POLICY}))
def test_a_policy_learns_them_as_if_they_came_one_by_one(name):
    together, apart = (POLICIES[name].new(DeviceSettings((1, 2), policy=name)) for _ in range(2))
    for policy in (together, apart):
        policy.learn_reward(1, 5)
        policy.learn_reward(0, 3)
    together.learn_lost(1, -2, 500)
    for _ in range(500):
        apart.learn_reward(1, -2)
    for record, expected in zip(together.records, apart.records, strict=True):
        for value, wanted in zip(astuple(record), astuple(expected), strict=True):
            assert value == pytest.approx(wanted)


@pytest.mark.parametrize("name", POLICIES)
def test_any_count_ends_and_is_flagged_until_packets_arrive_again(name):
    learner = Learner(DeviceSettings((1, 2), policy=name), 1)
    learner.observe(2, 9, 1, 2, lost=10**15)
    assert (learner.tally.lost, learner.attention) == (10**15, "no_reward")
    assert learner.policy.mean_reward(1) < 0.5
    for _ in range(7):
        learner.observe(2, 9, 1, 2)
    assert learner.attention is None


@pytest.mark.parametrize(("lost", "attention"), [(2, None), (60, "no_reward")])
def test_a_good_link_is_flagged_only_if_its_deliveries_collapse(lost, attention):
    learner = Learner(DeviceSettings((1,), policy="ucb1"), 1)
    for lost_now in [0] * 300 + [lost] * 20:
        learner.observe(1, 9, 1, 1, lost=lost_now)
    assert learner.attention == attention
