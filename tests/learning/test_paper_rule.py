"""`budgeted-ucb-paper` against a plain reading of Algorithm 1 that shares no code with it."""

from math import inf, log, log2, sqrt
from random import Random

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings
from tests.support.api import Device, ok

T = 2000
POWERS = [round(0.1 + 0.09 * k, 2) for k in range(11)]


def printed_rule(caps, transmit, cost_bonus=1):
    n, s_r, s_c = ([0] * len(POWERS) for _ in range(3))
    violations, choices = 0, []
    for t, cap in enumerate(caps, 1):
        ucb_r, ucb_c = [inf] * len(POWERS), [inf] * len(POWERS)
        for a in range(len(POWERS)):
            if n[a] > 0:
                ucb_r[a] = s_r[a] / n[a] + sqrt(2 * log(t) / n[a])
                ucb_c[a] = s_c[a] / n[a] + cost_bonus * sqrt(2 * log(t) / n[a])
        delta = 0.5 * (1 - (t - 1) / T)
        v = violations / (t - 1) if t > 1 else 0
        feasible = [a for a in range(len(POWERS)) if ucb_c[a] <= cap]
        if v <= delta:
            a, mode = ucb_r.index(max(ucb_r)), "explore"
        elif feasible:
            a, mode = min(feasible, key=lambda a: (-ucb_r[a], a)), "safe"
        else:
            a, mode = ucb_c.index(min(ucb_c)), "fallback"
        reward, cost = transmit(POWERS[a])
        n[a], s_r[a], s_c[a] = n[a] + 1, s_r[a] + reward, s_c[a] + cost
        violations += cost > cap
        choices.append((POWERS[a], mode))
    return choices


def link(noisy):
    """The noisy one has rewards near 1, so that the reward bonus matters too."""
    random = Random(1)
    if noisy:
        return lambda p: (log2(1 + p * random.expovariate(1)), p * random.gauss(1, 0.05))
    return lambda p: (1e6 * log2(1 + p), p)


def random_caps(seed):
    random = Random(seed)
    return [random.uniform(0.1, 1) for _ in range(T)]


@pytest.mark.parametrize(
    "caps", [*map(random_caps, range(3)), [0.1 + 0.9 * abs(1 - 2 * t / T) for t in range(T)]]
)
@pytest.mark.parametrize("cost_bonus", [1, 0, 0.3])
@pytest.mark.parametrize("noisy", [False, True])
def test_it_matches_choice_for_choice(caps, cost_bonus, noisy):
    options = {"cost_bonus": cost_bonus}
    settings = DeviceSettings(tuple(POWERS), policy="budgeted-ucb-paper", policy_options=options)
    learner, transmit, choices = Learner(settings, seed=0), link(noisy), []
    for cap in caps:
        decision = learner.decide(cap)
        learner.feedback(decision, *transmit(decision.level))
        choices.append((decision.level, decision.mode))
    assert choices == printed_rule(caps, link(noisy), cost_bonus)


@pytest.mark.slow
def test_it_matches_over_http_in_all_three_branches(sqlite_service, name):
    device = Device(sqlite_service.http, name).register(POWERS, policy="budgeted-ucb-paper")
    transmit, choices = link(noisy=True), []
    for cap in random_caps(0):
        decision = device.decide(cap)
        ok(device.report(decision, *transmit(decision["level"])))
        choices.append((decision["level"], decision["mode"]))
    assert choices == printed_rule(random_caps(0), link(noisy=True))
    assert {mode for _, mode in choices} == {"explore", "safe", "fallback"}
