"""Whatever gateways do in whatever order, the counters equal what was acknowledged."""

import secrets

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    Bundle,
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from budgeted_ucb.learning.registry import POLICIES
from tests.support.api import Device, ok, refused
from tests.support.machine import wait_until

pytestmark = pytest.mark.slow

AT_ONCE_S = 1e-6
level_sets = st.sets(st.sampled_from([-3, 0, 0.5, 2, 14]), min_size=1).map(sorted)
amounts = st.sampled_from([0, 0.5, -2, 3, 1e6])


class History(RuleBasedStateMachine):
    decisions = Bundle("decisions")

    def __init__(self, http):
        super().__init__()
        self.device = Device(http, f"history.{secrets.token_hex(6)}")
        self.made, self.doomed, self.accepted, self.requests, self.plays = {}, set(), {}, {}, {}

    @initialize(levels=level_sets, policy=st.sampled_from(list(POLICIES)))
    def register(self, levels, policy):
        self.device.register(levels, policy=policy, seed=0)
        self.plays, self.impatient = dict.fromkeys(levels, 0), False

    @rule(levels=level_sets, impatient=st.booleans(), missing_reward=st.none() | amounts)
    def reconfigure(self, levels, impatient, missing_reward):
        timeout_s = AT_ONCE_S if impatient else 3600
        ok(self.device.put(levels, feedback_timeout_s=timeout_s, missing_reward=missing_reward))
        self.plays = {level: self.plays.get(level, 0) for level in levels}
        self.impatient = impatient

    @rule(target=decisions, cap=amounts, request_id=st.sampled_from([None, None, "a", "b"]))
    def decide(self, cap, request_id):
        response = self.device.ask(cap, request_id=request_id)
        if earlier := self.requests.get(request_id):
            if earlier["cap"] == cap:
                assert ok(response) == earlier
            else:
                refused(response, 409, "request_conflict")
            return earlier
        decision = ok(response)
        self.made[decision["decision_id"]] = decision
        assert decision["round"] == len(self.made)
        assert decision["level"] in self.plays
        if request_id:
            self.requests[request_id] = decision
        if self.impatient:
            self.doomed.add(decision["decision_id"])
        return decision

    @rule(decision=decisions, reward=amounts, cost=st.none() | amounts)
    def report(self, decision, reward, cost):
        key = decision["decision_id"]
        response = self.device.report(decision, reward, cost)
        if key in self.doomed:
            refused(response, 410, "decision_expired")
        elif key not in self.accepted:
            assert not ok(response)["duplicate"]
            self.accepted[key] = (reward, cost)
            if decision["level"] in self.plays:
                self.plays[decision["level"]] += 1
        elif self.accepted[key] == (reward, cost):
            assert ok(response)["duplicate"]
        else:
            refused(response, 409, "feedback_conflict")

    @rule(decision=decisions)
    def repeat_a_report(self, decision):
        self.report(decision, *self.accepted.get(decision["decision_id"], (1, 1)))

    @invariant()
    def counters_agree(self):
        device = self.device.get()
        costs = {key: cost for key, (_, cost) in self.accepted.items() if cost is not None}
        violations = sum(cost > self.made[key]["cap"] for key, cost in costs.items())
        assert (device["rounds"], device["feedbacks"]) == (len(self.made), len(self.accepted))
        assert device["violations"] == violations
        assert device["violation_rate"] == pytest.approx(violations / (len(costs) or 1))
        assert device["total_reward"] == sum(reward for reward, _ in self.accepted.values())
        assert device["total_cost"] == sum(costs.values())
        assert {arm["level"]: arm["plays"] for arm in device["arms"]} == self.plays
        assert device["expired"] <= len(self.doomed)


def test_counters_always_equal_what_was_acknowledged(http):
    histories = []

    def start():
        histories.append(History(http))
        return histories[-1]

    run_state_machine_as_test(start, settings=settings(max_examples=15, stateful_step_count=30))
    with_timeouts = [history for history in histories if history.doomed]
    assert with_timeouts
    for history in with_timeouts:
        wait_until(lambda h=history: h.device.get()["expired"] == len(h.doomed), "the timeouts")
        history.counters_agree()
