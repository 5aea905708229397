"""Where signal margins mislead, the default policy still delivers."""

import pytest

from budgeted_ucb_sim.world.uplink import population
from tests.learning.misleading import current_ma, delivered, played
from tests.learning.uplinks import play

SEEDS = range(7000, 7008)


@pytest.mark.parametrize(
    ("situation", "first_judged", "least"),
    [
        ("bench test", 0, 0.9),
        ("relay", 300, 0.85),
        ("sagging battery", 250, 0.85),
        ("high reading", 0, 0.85),
    ],
)
def test_it_delivers(situation, first_judged, least):
    assert delivered(played(situation, SEEDS), first_judged) >= least


def test_two_gateways():
    radios = played("two gateways", SEEDS)
    assert delivered(radios, 400) >= 0.9
    assert min(delivered([radio], 400) for radio in radios) >= 0.8


def test_a_dead_range_of_levels_is_avoided_and_energy_is_still_saved():
    radios = played("dead levels", SEEDS)
    assert delivered(radios, 100) >= 0.9
    assert current_ma(radios, 100) < 22


def test_one_low_reading_does_no_harm_soon_or_later():
    misled, twins = played("low reading", SEEDS), played("no low reading", SEEDS)
    for first_judged in (100, 600):
        assert delivered(misled, first_judged) >= delivered(twins, first_judged) - 0.01


@pytest.mark.slow
def test_several_low_readings_are_forgotten_in_the_end():
    """Collisions alone leave 0.98."""
    assert delivered(played("several low readings", SEEDS), 3000) >= 0.97


@pytest.mark.parametrize(("situation", "most_ma"), [("inexact ceiling", 15), ("strong", 16)])
def test_a_strong_link_saves(situation, most_ma):
    assert current_ma(played(situation, SEEDS)) < most_ma


@pytest.mark.slow
def test_few_of_a_fresh_population_are_harmed():
    verdicts = []
    for member in map(population.generate, range(7000, 7300)):
        play(radio := member.link.radio())
        verdicts.append(population.judge(member, radio))
    harmed_share, worst_gain, mean_gain, kept_share = population.summarise(verdicts)
    assert harmed_share <= 0.05
    assert worst_gain >= -20
    assert mean_gain >= 2.5
    assert kept_share >= 0.85
