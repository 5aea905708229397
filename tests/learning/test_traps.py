"""Mishaps that must not trap the default policy, and the principles that keep it free."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

import pytest

from budgeted_ucb_sim.world.population.conditions import Mishap
from budgeted_ucb_sim.world.population.mishaps import ALWAYS, ERROR_CODE
from budgeted_ucb_sim.world.population.radio import PacketRadio
from tests.learning.radios import DRAWS, POWERS, RADIO, play, verdicts

pytestmark = pytest.mark.slow

WEIGHTED = {"cost_weight": 0.004}
DEAR_UPPER_LEVELS = (*DRAWS[:4], *(3 * draw for draw in DRAWS[4:]))


def during(rounds, **changes):
    return Mishap("", rounds, changes)


def bursts(until):
    return {index for index in range(until) if index % 100 >= 97}


def runs(rounds, *mishaps, settings=None, seeds=3, held=(), dropped=(), **usual):
    conditions = replace(RADIO, **usual)
    radios = (PacketRadio(conditions, mishaps, rounds, seed, settings) for seed in range(seeds))
    return [play(radio, held, dropped) for radio in radios]


def delivered(played, start):
    return fmean(packet.delivered for run in played for packet in run.radio.packets[start:])


def over(played, start):
    return fmean(packet.over for run in played for packet in run.radio.packets[start:])


def shortfall(played, start):
    """How far the levels played fall below the best one, in expected worth."""
    return fmean(
        max(worths := radio.worths(index)) - worths[radio.packets[index].step]
        for radio, *_ in played
        for index in range(start, radio.rounds)
    )


def cases(names, **named):
    return pytest.mark.parametrize(names, named.values(), ids=named)


class TestKnownTraps:
    def test_a_faster_data_rate(self):
        assert delivered(runs(550, during(range(200, 550), airtime=0.25), seeds=8), 250) >= 0.8

    def test_a_weak_link(self):
        link = {"need_dbm": 15, "usual_cap": 150, "costs_when_lost": False}
        played = runs(500, settings=WEIGHTED, seeds=8, **link)
        assert min(delivered([run], 200) for run in played) >= 0.7

    def test_the_gateway_was_off(self):
        outage = during(range(300, 450), loss=1)
        assert delivered(runs(650, outage, settings=WEIGHTED, need_dbm=10, seeds=8), 450) >= 0.8

    def test_a_meters_error_code(self):
        assert delivered(runs(650, during(bursts(500), cost_reads=ERROR_CODE), seeds=8), 500) >= 0.8

    def test_retries(self):
        played = runs(500, need_dbm=8, tries=4, seeds=8)
        assert delivered(played, 200) >= 0.9
        assert over(played, 200) < 0.05

    def test_a_coarse_meter(self):
        played = runs(500, tick=170, seeds=8)
        assert over(played, 200) < 0.1
        assert delivered(played, 200) >= 0.33

    def test_a_wild_first_reward(self):
        assert delivered(runs(600, during(range(1), reward_reads=ERROR_CODE), seeds=8), 0) >= 0.8

    def test_wild_rewards_that_keep_coming(self):
        wild = during(range(7, 750, 40), reward_reads=ERROR_CODE)
        assert shortfall(runs(750, wild, settings=WEIGHTED, need_dbm=10), 100) < 0.04

    def test_a_device_that_is_moved_nearer_comes_down(self):
        nearer = during(range(200, 700), gain_db=14)
        played = runs(700, nearer, settings=WEIGHTED, need_dbm=14, usual_cap=150, seeds=8)
        assert fmean(packet.cost for run in played for packet in run.radio.packets[500:]) < 50
        assert delivered(played, 500) >= 0.9

    def test_feedback_that_is_held_back_does_not_move_a_device(self):
        assert delivered(runs(450, need_dbm=10, held=range(300, 450), seeds=8), 300) >= 0.93

    def test_power_indices(self):
        played = runs(500, need_dbm=10, backwards=True, seeds=8)
        assert delivered(played, 100) >= 0.8
        assert over(played, 100) < 0.05


class TestNoBeliefIsPermanent:
    @cases(
        "mishap",
        upper_levels_were_dear=during(range(150, 400), draws=DEAR_UPPER_LEVELS),
        upper_levels_began_dear=during(range(400), draws=DEAR_UPPER_LEVELS),
        upper_levels_were_jammed=during(range(150, 400), jammed=range(5, 10)),
        upper_levels_began_jammed=during(range(400), jammed=range(5, 10)),
        the_data_rate_was_slower=during(range(150, 400), airtime=4),
        the_cap_was_tight=during(range(400), usual_cap=30),
        it_was_nearer=during(range(400), gain_db=15),
    )
    @cases("settings", unweighted={}, weighted=WEIGHTED)
    def test_a_device_doing_badly_soon_finds_the_better_level(self, mishap, settings):
        assert shortfall(runs(750, mishap, settings=settings), 550) < 0.1

    @cases(
        "mishap",
        the_best_level_was_dear=during(range(400), draws=(*DRAWS[:7], 100, 110, 120)),
        the_best_level_was_jammed=during(range(400), jammed=[7]),
    )
    def test_a_device_doing_fairly_well_finds_it_in_the_end(self, mishap):
        """Staying one level down would fall 0.14 short."""
        assert shortfall(runs(3000, mishap), 2500) < 0.07

    def test_what_keeps_a_level_out_is_tested_more_when_doing_badly(self):
        def tests_of_dear_levels(need_dbm):
            played = runs(1000, need_dbm=need_dbm, draws=DEAR_UPPER_LEVELS)
            return sum(packet.step >= 4 for run in played for packet in run.radio.packets[200:])

        assert tests_of_dear_levels(need_dbm=14) > tests_of_dear_levels(need_dbm=0)


class TestAFaultDoesNoLastingHarm:
    @staticmethod
    def lasting_harm(*mishaps, settings, **reports):
        without_fault = runs(750, settings=settings, need_dbm=10)
        with_fault = runs(750, *mishaps, settings=settings, need_dbm=10, **reports)
        return shortfall(with_fault, 550) - shortfall(without_fault, 550)

    @cases(
        "mishap",
        an_outage_from_the_start=during(range(300), loss=1),
        an_outage_with_no_costs=during(range(300), loss=1, costs_when_lost=False),
        repeated_outages=during({i for i in range(400) if i % 100 >= 60}, loss=1),
        a_meter_stuck_at_zero=during(range(200, 400), cost_reads=0),
        a_meter_that_began_at_zero=during(range(200), cost_reads=0),
        a_meter_stuck_at_an_error_code=during(range(200, 400), cost_reads=ERROR_CODE),
        a_meter_that_began_at_an_error_code=during(range(200), cost_reads=ERROR_CODE),
        a_wild_first_cost=during(range(1), cost_reads=ERROR_CODE),
        a_tiny_first_reward=during(range(1), reward_reads=1e-6),
        wild_first_rewards=during(range(3), reward_reads=ERROR_CODE),
        scattered_wild_rewards=during(range(7, 400, 40), reward_reads=ERROR_CODE),
        bursts_of_wild_rewards=during(bursts(400), reward_reads=ERROR_CODE),
        wild_negative_rewards=during(range(7, 400, 40), reward_reads=-32768),
    )
    @cases("settings", unweighted={}, weighted=WEIGHTED)
    def test_in_the_readings(self, mishap, settings):
        assert self.lasting_harm(mishap, settings=settings) < 0.05

    @cases(
        "reports",
        held_back={"held": range(200, 400)},
        held_back_from_the_start={"held": range(300)},
        sent_in_fifties={"held": {i for i in range(400) if i % 50}},
        never_sent={"dropped": range(200, 400)},
        never_sent_at_the_start={"dropped": range(300)},
    )
    @cases("settings", unweighted={}, weighted={**WEIGHTED, "missing_reward": 0})
    def test_in_the_feedback(self, reports, settings):
        assert self.lasting_harm(settings=settings, **reports) < 0.05


@cases("costs_when_lost", with_costs=True, without_costs=False)
@cases("settings", unweighted={}, weighted=WEIGHTED, with_a_datasheet={**WEIGHTED, "costs": DRAWS})
class TestADeviceThatEarnsNothing:
    @cases("start", ever=0, any_more=200)
    def test_keeps_looking_upwards(self, start, settings, costs_when_lost):
        link = {"need_dbm": 2, "usual_cap": 150, "costs_when_lost": costs_when_lost}
        for run in runs(800, during(range(start, 800), loss=1), settings=settings, **link):
            steps = [packet.step for packet in run.radio.packets]
            assert fmean(step >= 5 for step in steps[start + 20 : start + 100]) >= 0.5
            for first in range(start, 800, 200):
                assert len(POWERS) - 1 in steps[first : first + 200]

    @cases("working", the_top=9, one_in_the_middle=4)
    def test_finds_the_one_level_that_works(self, working, settings, costs_when_lost):
        jam = during(ALWAYS, jammed=set(range(10)) - {working})
        link = {"need_dbm": 0, "usual_cap": 150, "costs_when_lost": costs_when_lost}
        assert delivered(runs(400, jam, settings=settings, **link), 200) >= 0.8


class TestSafeIsHonest:
    @cases(
        "link",
        a_coarse_meter={"tick": 170},
        a_meter_that_ticks_just_over_the_cap={"tick": 85},
        retries={"tries": 4, "need_dbm": 8},
        retries_on_a_lossy_link={"tries": 4, "need_dbm": 4, "loss": 0.35},
        a_noisy_cost={"cost_noise": 0.4},
        a_cap_at_a_levels_mean={"usual_cap": 70},
        power_indices={"backwards": True},
    )
    def test_a_level_that_often_reads_over_the_cap_is_not_safe(self, link):
        """Judged by each level's readings in every mode, so that every case has such a level."""
        for run in runs(600, **link):
            exceeded = {level: [] for level in POWERS}
            for decision, reading in zip(run.decisions, run.readings, strict=True):
                exceeded[decision.level].append(reading > decision.cap)
            often = {level for level, own in exceeded.items() if own and fmean(own) >= 0.25}
            safe = Counter(d.level for d in run.decisions[150:] if d.mode == "safe")
            assert max(safe[level] for level in often) < 40

    def test_a_level_that_never_does_is(self):
        assert fmean(d.mode == "safe" for run in runs(600) for d in run.decisions[150:]) > 0.9


@cases(
    "draws",
    a_second_amplifier_above=(40, 50, 65, 85, 110, 140, 30, 45, 60, 120),
    a_hump=(35, 50, 70, 95, 120, 130, 110, 90, 60, 25),
    a_valley=(130, 110, 90, 60, 40, 25, 45, 70, 95, 120),
    falling=DRAWS[::-1],
)
@cases("datasheet", without_costs=None, with_true_costs="true", with_rising_costs="rising")
class TestHigherCostsMoreIsAFirstGuess:
    @staticmethod
    def settings(datasheet, draws):
        return {"costs": {None: None, "true": draws, "rising": tuple(sorted(draws))}[datasheet]}

    def test_the_best_level_that_fits_is_found(self, draws, datasheet):
        played = runs(600, settings=self.settings(datasheet, draws), draws=draws)
        assert delivered(played, 300) >= 0.8
        assert over(played, 300) < 0.05

    def test_fallback_is_the_cheapest_as_measured(self, draws, datasheet):
        for run in runs(600, settings=self.settings(datasheet, draws), draws=draws, usual_cap=10):
            seen = {packet.step for packet in run.radio.packets[:400]}
            fallbacks = Counter(d.level for d in run.decisions[400:] if d.mode == "fallback")
            ((usual, _),) = fallbacks.most_common(1)
            assert len(seen) > 1 or datasheet == "true"
            assert draws[POWERS.index(usual)] <= 1.1 * min(draws[step] for step in seen)


def test_few_of_a_fresh_population_are_trapped_and_it_beats_the_simple_rule():
    judged = verdicts(range(10_000, 10_240))
    trapped = [(run.seed, run.mishaps) for run in judged if run.trapped]
    assert len(trapped) <= 0.02 * len(judged), trapped
    assert fmean(run.lead for run in judged) > 0
