"""Which streams of feedback raise a flag, and which must not."""

from collections import deque
from itertools import pairwise
from random import Random

import pytest

from budgeted_ucb.learning import attention
from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

SETTINGS = DeviceSettings(levels=(1.0, 2.0, 3.0, 4.0), costs=(1.0, 1.0, 1.0, 1.0))


def link(delivery, gain=1.0, loss=0.0):
    return lambda random, _: gain if random.random() < delivery else loss


def during(rounds, other, stream):
    return lambda random, t: (other if t in rounds else stream)(random, t)


def wild(rounds, stream, reading=65535):
    return during(rounds, link(1, reading), stream)


def noisy(mean):
    return lambda random, _: mean * random.gauss(1, 0.1)


HEALTHY = {
    "90% delivered": link(0.9),
    "30% delivered": link(0.3),
    "15% delivered": link(0.15),
    "10% delivered": link(0.1),
    "falling cap": lambda _, t: 1e6 * (0.02 + abs(1 - t / 1000)),
    "heavy tail": lambda random, _: random.lognormvariate(0, 2),
    "around zero": lambda random, _: random.gauss(0, 1),
    "negative": noisy(-90),
    "0 or -1": link(0.9, 0, -1),
    "1 or -1": link(0.1, 1, -1),
    "wild first": wild([0], link(0.9)),
    "wild first, lossy": wild([0, 1, 2], link(0.1)),
    "wild later, lossy": wild([500], link(0.1)),
    "wild often": wild({t for t in range(2000) if t % 100 < 3}, link(0.7)),
    "wild first, negative": wild([0], noisy(-90)),
    "wild and negative first": wild([0], link(0.5), -32768),
}
COLLAPSES = {
    "to nothing": (link(0.95), link(0)),
    "lossy, to nothing": (link(0.1), link(0)),
    "to 2% delivered": (link(0.95), link(0.02)),
    "to a trickle": (noisy(1e6), noisy(1e4)),
    "to a penalty": (link(0.8, 1, -1), link(0, 1, -1)),
    "to a far worse penalty": (noisy(-10), noisy(-1000)),
    "after a wild first": (wild([0], link(0.9)), link(0)),
    "with a wild one": (link(0.9), wild([330, 450], link(0))),
}


def flags(stream, rounds, seed, settings=SETTINGS):
    tally, random, raised = Tally(), Random(seed), []
    for t in range(rounds):
        attention.note_report(tally, settings, 0, stream(random, t))
        raised.append(attention.reason(tally, 0.05, 0) == "no_reward")
    return raised


@pytest.mark.parametrize("kind", HEALTHY)
def test_a_healthy_device_is_not_flagged(kind):
    assert not [seed for seed in range(10) if any(flags(HEALTHY[kind], 2000, seed))]


@pytest.mark.parametrize("kind", COLLAPSES)
def test_a_collapse_is_flagged_within_100_rounds_and_until_it_ends(kind):
    before, after = COLLAPSES[kind]
    for seed in range(10):
        raised = flags(during(range(300, 700), after, before), 1200, seed)
        changes = [t for t, (was, now) in enumerate(pairwise(raised), 1) if was != now]
        assert len(changes) == 2
        assert 300 <= changes[0] < 400
        assert changes[1] >= 700


def test_a_device_that_never_earned_is_flagged():
    assert flags(link(0), 100, 0)[-1]
    penalised = DeviceSettings(levels=(1.0,), missing_reward=-1)
    assert flags(link(0, 1, -1), 100, 0, penalised)[-1]


@pytest.mark.parametrize("unit", [2.0**-60, 2.0**60])
def test_units_do_not_matter(unit):
    def stream(scale):
        return during(range(300, 500), noisy(scale / 50), link(0.6, scale))

    assert flags(stream(unit), 700, 0) == flags(stream(1), 700, 0)


def test_a_wild_reading_leaves_the_recent_reward():
    tally = Tally()
    for reward in [1e30] + [0.5] * 99:
        tally.count_reward(reward)
    assert tally.recent_reward == 0.5


def reasons(rounds, lag=0, every=1, heard=lambda _: True, timeout=None):
    """Feedback is `lag` rounds late, and is sent in one go once in `every` rounds."""
    learner, waiting, lost, seen = Learner(SETTINGS, 1), deque(), deque(), []
    for t in range(1, rounds + 1):
        (waiting if heard(t) else lost).append(learner.decide(10))
        while t % every == 0 and waiting and waiting[0].round <= t - lag:
            learner.feedback(waiting.popleft(), 1, 1)
        while timeout is not None and lost and lost[0].round <= t - timeout:
            learner.expire(lost.popleft())
        seen.append(learner.attention)
    return seen


def test_late_or_lossy_feedback_is_not_unanswered():
    random = Random(1)
    assert not any(reasons(600, lag=190))
    assert not any(reasons(600, every=190))
    assert not any(reasons(1000, heard=lambda _: random.random() < 0.1, timeout=5))
    assert not any(reasons(1500, every=500)[500:])


def test_old_losses_that_time_out_together_are_not_unanswered():
    learner = Learner(SETTINGS, 1)
    *lost, last = (learner.decide(10) for _ in range(150))
    learner.feedback(last, 1, 1)
    for decision in lost:
        learner.expire(decision)
    assert learner.attention is None


@pytest.mark.parametrize(("timeout", "first"), [(None, 250), (0, 150)])
def test_silence_is_flagged_until_the_next_report(timeout, first):
    seen = reasons(400, heard=lambda t: not 50 < t <= 300, timeout=timeout)
    assert [t for t, why in enumerate(seen, 1) if why == "unanswered"] == list(range(first, 301))


@pytest.mark.parametrize("policy", POLICIES)
def test_a_reset_learner_chooses_as_a_new_one_does(policy):
    settings = DeviceSettings(SETTINGS.levels, policy=policy, budget_rounds=200)
    used = Learner(settings, 1)
    for _ in range(250):
        used.feedback(used.decide(2.5), 0, 3)
    used.decide(2.5)

    def choices(learner):
        random, made = Random(2), []
        for _ in range(150):
            decision = learner.decide(random.uniform(1, 4))
            learner.feedback(decision, decision.level, decision.level * random.gauss(1, 0.1))
            made.append((decision.level, decision.mode, learner.budget, learner.attention))
        return made

    assert choices(used.after_reset()) == choices(Learner(settings, 1))
