"""The guard bounds what wrong margins can lose, and says when it acts."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.policies.default.ranking import Ranking
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb_sim.world.uplink.judging import heard_margins
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from tests.learning import misleading
from tests.learning.radios import learner_for
from tests.learning.uplinks import play

SENDER, PACKETS = Transmitter(), 3000
LEVELS = SENDER.levels
SETTINGS = DeviceSettings(LEVELS, SENDER.costs, cost_weight=SENDER.cost_weight)


def arbitrary_radio(random, reference, stretches, kind_of_margins):
    """Its margins have nothing to do with what arrives. Every level but the reference fails in no
    fixed order, and anew in each stretch."""
    chances = random.uniform(0, 1, (stretches, len(LEVELS))) ** random.uniform(0.1, 1)
    chances *= random.uniform(0.85, 1)
    chances[:, reference] = random.uniform(0.85, 1)
    chances = np.repeat(chances, PACKETS // stretches, axis=0)
    shape = chances.shape
    margins = [
        np.full(shape, random.uniform(-20, 130)),
        random.normal(random.uniform(0, 60), random.uniform(0, 10), shape),
        random.uniform(-30, 130, shape),
        random.normal(40, 1, shape) - LEVELS,
        30 + 25 * np.sin(np.arange(PACKETS)[:, None] / random.uniform(3, 300)) + np.zeros(shape),
    ][kind_of_margins]
    sender = replace(SENDER, rounds_per_change=int(random.choice([1, 5, 20])))
    return UplinkRadio(sender, np.where(random.random((PACKETS, 1)) < chances, margins, np.nan))


def loss_over_bound(case, seed):
    """The bound of docs/learner.md, on the packets that were sent below the reference."""
    random, stretches = np.random.default_rng(seed), 2 if case == "changing link" else 1
    reference = random.integers(4, 7) if case in ("capped", "poor top levels") else len(LEVELS) - 1
    radio = arbitrary_radio(random, reference, stretches, kind_of_margins=seed % 5)
    if case == "capped":
        radio.cap = float(np.mean(SENDER.costs[reference : reference + 2]))
    elif case == "poor top levels":
        radio.obey(LEVELS[reference])
    elif case == "early outage":
        radio.margins_db[3:63] = np.nan
    learner, obey, could_change = learner_for(radio), radio.obey, np.ones(PACKETS, bool)

    def note_a_wait(level):
        is_waiting = learner.question(radio.cap).changes_left < 1
        could_change[len(radio.arms) :] = not (is_waiting and level == LEVELS[radio.arms[-1]])
        obey(level)

    radio.obey = note_a_wait
    play(radio, learner)
    arms = np.array(radio.arms)
    worths = ~np.isnan(radio.margins_db) - SENDER.cost_weight * np.array(SENDER.costs)
    is_judged = (arms < reference) & could_change
    if case == "poor top levels":  # A level under the top counts as it has delivered so far.
        sent = np.cumsum(arms == reference)
        arrived = np.cumsum((arms == reference) & ~np.isnan(heard_margins(radio)))
        worths[:, reference] = arrived / sent - SENDER.cost_weight * SENDER.costs[reference]
        is_judged &= arrived >= 6
    loss = np.sum(worths[:, reference] - worths[range(PACKETS), arms], where=is_judged)
    longest_gaps = Counter()
    tries = zip(np.arange(PACKETS) * stretches // PACKETS, arms, strict=True)
    for (tried, lost), run in groupby(zip(tries, np.isnan(heard_margins(radio)), strict=True)):
        longest_gaps[tried] = max(longest_gaps[tried], lost * len(list(run)))
    allowances = [4 + gap for (_, arm), gap in longest_gaps.items() if arm < reference]
    return loss / (0.03 * PACKETS + sum(allowances))


CASES = ["full power", "capped", "poor top levels", "changing link", "early outage"]
# An outage widens the bound, so it takes more radios to find one that would break it.
SEEDS = {case: range(40 if case == "early outage" else 20) for case in CASES}


@pytest.mark.slow
@pytest.mark.parametrize(("case", "seed"), [(case, seed) for case in CASES for seed in SEEDS[case]])
def test_whatever_the_margins_say_the_loss_stays_within_the_bound(case, seed):
    assert loss_over_bound(case, seed) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_without_the_guard_it_does_not(monkeypatch, case):
    monkeypatch.setattr(Ranking, "_open_arms", lambda self, _: self.question.arms)
    assert any(loss_over_bound(case, seed) > 1 for seed in SEEDS[case])


def heard(learner, level, times=1, lost=0, margin_db=30.0):
    for _ in range(times):
        cost = learner.settings.costs[learner.settings.levels.index(level)]
        learner.observe(level, 99, 1, cost, margin_db, lost)
    return learner


def barred_at_8_dbm():
    return heard(heard(heard(Learner(SETTINGS, 0), 14, 30), 8, lost=12), 14, 10)


def test_a_level_that_lost_packets_is_barred_with_those_under_it_but_not_for_ever():
    learner, levels = barred_at_8_dbm(), []
    for _ in range(1000):
        levels.append(level := learner.decide(99).level)
        heard(learner, level)
    assert min(levels[:200]) == 10
    assert levels[-1] == 0


def test_a_jump_of_the_frame_counter_bars_a_level_no_longer_than_a_run_of_64_losses():
    learner = heard(heard(heard(Learner(SETTINGS, 0), 14, 30), 8, lost=60_000), 14, 10)
    for _ in range(4000):
        heard(learner, level := learner.decide(99).level)
    assert level == 0


@pytest.mark.parametrize(("lost_in_a_hundred", "is_open"), [(1, True), (2, False)])
def test_a_level_may_lose_one_packet_in_a_hundred_more_than_its_reference(
    lost_in_a_hundred, is_open
):
    learner = heard(Learner(replace(SETTINGS, cost_weight=0), 0), 14, 30)
    for _ in range(8):
        heard(heard(learner, 8, 99), 8, lost=lost_in_a_hundred)
    assert learner.policy.assess(learner.question(99), LEVELS.index(8)).eligible == is_open


def test_the_cap_and_allowed_levels_win_over_a_bar():
    assert barred_at_8_dbm().decide(14).level <= 4
    assert barred_at_8_dbm().decide(99, [0, 1]).level == 2


def test_power_indices_with_no_margins_weaken_one_at_a_time():
    settings = replace(SETTINGS, costs=SENDER.costs[::-1], cost_weight=0.05)
    learner = heard(Learner(settings, 0), 0, 20, margin_db=None)
    assert learner.decide(99).level == 2


def test_a_device_with_no_margins_and_no_lost_is_not_guarded():
    learner = Learner(replace(SETTINGS, cost_weight=1), 0)
    learner.feedback(learner.decide(99, [7]), 1, 25.5)
    assert learner.decide(99).level == 0


class TestExplain:
    @staticmethod
    def assessed(learner, level):
        return learner.policy.assess(learner.question(99), LEVELS.index(level))

    def test_a_bar(self):
        learner = barred_at_8_dbm()
        assert self.assessed(learner, 10).eligible
        assert not (assessment := self.assessed(learner, 2)).eligible
        assert re.search(r"guard .* level 8 has lost 12 more .* level 10", assessment.reason)
        learner.reconfigure(replace(SETTINGS, cost_weight=0.03))
        assert "guard holds the device back" in learner.policy.remark(learner.question(99))

    def test_a_level_that_is_not_earned_yet(self):
        assert "6 packets must first" in self.assessed(heard(Learner(SETTINGS, 0), 14), 12).reason

    def test_the_last_change(self):
        learner = heard(Learner(replace(SETTINGS, rounds_per_change=20), 0), 14, 10)
        learner.tally.changes_spent = 1.5
        assert "kept for the way back" in self.assessed(learner, 12).reason

    def test_nothing_is_said_of_a_device_that_is_not_held_back(self):
        learner = heard(Learner(SETTINGS, 0), 14, 30, margin_db=0.5)
        assert learner.policy.remark(learner.question(99)) == ""

    @pytest.mark.parametrize("situation", misleading.SITUATIONS)
    @pytest.mark.parametrize("risk", [0.05, 0.9])
    def test_the_reward_is_the_delivery_in_the_sentence_and_bounds_are_in_order(
        self, situation, risk
    ):
        learner = play(misleading.radio(situation, 1))
        learner.reconfigure(replace(learner.settings, risk=risk))
        for level in LEVELS:
            reward, cost, _, reason = self.assessed(learner, level)
            assert f"By the margins, {reward.mean:.0%} of its packets" in reason
            assert reward.low <= reward.mean <= reward.high
            assert cost.low <= cost.mean <= cost.high
