"""`below_target` is quick to see a real shortfall, and seldom raised by chance."""

from dataclasses import replace
from random import Random

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings


def learner_with(target, **settings):
    return Learner(DeviceSettings((1.0,), policy="ucb1", target_reward=target, **settings), 0)


def flags(learner, rewards):
    """Whether it is flagged after each packet."""
    return [learner.observe(1.0, 9, r, None) or bool(learner.tally.below_target) for r in rewards]


def deliveries(random, share, count):
    return [float(random.random() < share) for _ in range(count)]


STREAMS = {
    **{
        f"{share:.1%} delivered": (share, lambda random, share=share: random.random() < share)
        for share in (0.1, 0.5, 0.8, 0.95, 0.999)
    },
    "bits, or nothing": (9e5, lambda random: 1e6 * (random.random() < 0.9)),
    "fading throughput": (1e-6, lambda random: random.expovariate(1e6)),
    "noisy penalties": (-5, lambda random: random.gauss(-5, 2)),
    "constant": (0.1, lambda _: 0.1),
}


def share_flagged_on_target(stream, seeds):
    target, draw = STREAMS[stream]
    runs = [flags(learner_with(target), [draw(r) for _ in range(600)]) for r in map(Random, seeds)]
    return sum(map(sum, runs)) / len(runs) / 600


def packets_until_flagged(seed):
    random, learner = Random(seed), learner_with(0.95)
    flags(learner, deliveries(random, 0.95, random.randrange(300)))
    return flags(learner, deliveries(random, 0.5, 200)).index(True) + 1


@pytest.mark.parametrize("stream", STREAMS)
def test_under_two_percent_of_devices_that_meet_their_target_are_flagged(stream):
    assert share_flagged_on_target(stream, range(60)) < 0.02


def test_a_fall_from_95_to_50_percent_is_flagged_within_50_packets():
    assert max(map(packets_until_flagged, range(300))) <= 50


def test_lost_packets_and_timeouts_with_a_missing_reward_count():
    gaps, timeouts = learner_with(0.95), learner_with(0.95, missing_reward=0)
    for _ in range(15):
        gaps.observe(1.0, 9, 1, None, lost=1)
        timeouts.feedback(timeouts.decide(9), 1, None)
        timeouts.expire(timeouts.decide(9))
    assert gaps.attention == timeouts.attention == "below_target"


def test_recovery_clears_it_without_a_flicker():
    learner = learner_with(0.95)
    assert flags(learner, [1, 0] * 50)[-1]
    recovering = flags(learner, [1] * 100)
    assert recovering == sorted(recovering, reverse=True)
    assert not recovering[-1]


@pytest.mark.parametrize(("target", "reason"), [(0.5, None), (None, None), (0.9, "below_target")])
def test_a_new_target_is_judged_at_once(target, reason):
    for earlier in (0.95, 0.4):
        learner = learner_with(earlier)
        flags(learner, [1, 0] * 50)
        learner.reconfigure(replace(learner.settings, target_reward=target))
        assert learner.attention == reason


def test_a_wild_reward_neither_raises_it_nor_hides_a_later_shortfall():
    learner = learner_with(0.95)
    assert not any(flags(learner, [1] * 30 + [-1e30] + [1] * 100))
    assert flags(learner, [1, 0] * 25)[-1]


def test_every_other_reason_comes_first():
    learner = learner_with(0.95)
    flags(learner, [1] * 50 + [0] * 25)
    assert learner.attention == "below_target"
    flags(learner, [0] * 75)
    assert learner.attention == "no_reward"
