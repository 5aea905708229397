"""The core: which levels the learner is offered, and what it is told."""

from copy import deepcopy

import pytest

from budgeted_ucb_lorawan.chirpstack.events import parse_uplink
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.control.commands import Answer, Frame
from budgeted_ucb_lorawan.control.requirements import Goal, Requirements
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting
from budgeted_ucb_lorawan.radio.limits import Accepted, Limits, permitted_levels
from budgeted_ucb_lorawan.radio.regions import AS923, AU915, EU868, KR920, REGIONS, US915
from tests.lorawan.stand_in import up_event


def span(ladder, levels):
    """The lowest setting, the highest that is sent once, and the most transmissions."""
    settings = [ladder.settings[level] for level in levels]
    once = [setting for setting in settings if setting.transmissions == 1]
    return f"{once[0]} {once[-1]} {max(setting.transmissions for setting in settings)}"


@pytest.mark.parametrize(
    ("region", "limits", "expected"),
    [
        (EU868, Limits(45), "DR5/7 DR0/0 3"),
        (EU868, Limits(46), "DR5/7 DR3/0 3"),
        (EU868, Limits(115), "DR5/7 DR4/0 3"),
        (EU868, Limits(255), "DR5/7 DR5/0 1"),
        (US915, Limits(5), "DR3/14 DR0/0 3"),
        (US915, Limits(11), "DR3/14 DR1/0 3"),
        (EU868, Limits(40, interval_s=60), "DR5/7 DR3/0 3"),
        (EU868, Limits(40, interval_s=25), "DR5/7 DR4/0 2"),
        (EU868, Limits(40, interval_s=1), "DR5/7 DR5/0 1"),
        (KR920, Limits(40, interval_s=5), "DR5/7 DR0/0 3"),
        (AS923, Limits(5), "DR5/7 DR2/0 3"),
        (AS923, Limits(10, slowest_used_dr=2), "DR5/7 DR2/0 3"),
        (EU868, Limits(51, slowest_used_dr=1), "DR5/7 DR1/0 3"),
        (EU868, Limits(15, interval_s=180, slowest_used_dr=0), "DR5/7 DR0/0 3"),
        (AU915, Limits(10), "DR5/14 DR3/0 3"),
        (AU915, Limits(10, has_dwell_limit=False), "DR5/14 DR0/0 3"),
        (EU868, Limits(10, slowest_dr=4, least_power_dbm=7), "DR5/4 DR4/0 3"),
        (EU868, Limits(10, slowest_dr=9, least_power_dbm=40), "DR5/0 DR5/0 1"),
        (EU868, Limits(10, accepted=Accepted(min_dr=2, max_power_index=5)), "DR5/5 DR2/0 3"),
        (EU868, Limits(10, accepted=Accepted(max_dr=3)), "DR3/0 DR0/0 3"),
    ],
)
def test_the_limits(region, limits, expected):
    ladder = Ladder(region, None, 3.3, most_transmissions=3)
    assert span(ladder, permitted_levels(ladder, limits)) == expected


@pytest.mark.parametrize("region", REGIONS.values(), ids=REGIONS)
def test_a_level_means_one_setting_on_every_ladder_and_released_levels_keep_theirs(region):
    meanings = {}
    for fastest_dr in range(region.fastest_dr + 1):
        ladder = Ladder(region, None, 3.3, 0, 3, fastest_dr)
        assert len(ladder.settings) == 3 * len(Ladder(region, None, 3.3, 0, 1, fastest_dr).settings)
        for level, setting in ladder.settings.items():
            assert meanings.setdefault(level, setting) == setting
    if region is EU868:
        assert [meanings[x] for x in (2, 19, 20.8, 28.5)] == [
            (5, 7, 1),
            (5, 0, 2),
            (5, 0, 3),
            (0, 0, 1),
        ]


def step(used, region=EU868, goal=Goal(), known=core.Known(), **fields):  # noqa: B008
    """The device has just taken up this setting."""
    uplink = parse_uplink(up_event(7, dr=used.dr, **fields).SerializeToString())
    choice = Choice(used, 0, 200, 2**40, 10)
    context = core.Context(core.Radio(region), Requirements(goal), choice, Accepted(), True, 0)
    address, agreed = uplink.dev_addr, Answer(True, True, True)
    frames = [Frame(False, address, 0, used), Frame(True, address, 7, None, agreed)]
    return core.step(core.admit(known, uplink, region, None), uplink, context, frames)


@pytest.mark.parametrize(
    ("used", "reported", "margin_db", "cost"),
    [
        (Setting(5, 2), "DR5/2", 7.5, 3.767),
        (Setting(5, 0, 2), "DR5/0x2", 7.5, 10.383),
        (Setting(0, 0, 3), "DR0/0x3", 20, 374.321),
    ],
)
def test_the_report(used, reported, margin_db, cost):
    made = step(used, snr=0)
    assert str(made.registration.ladder.settings[made.report["level"]]) == reported
    assert made.report["margin_db"] == margin_db
    assert made.report["cost"] == pytest.approx(cost, abs=1e-3)


def test_a_setting_off_the_ladder_counts_as_the_next_stronger_one():
    ladder = Ladder(EU868, None, 3.3, most_transmissions=3)
    assert ladder.settings[ladder.level_of(Setting(4, 1, 2))] == (4, 0, 2)
    assert ladder.settings[ladder.level_of(Setting(6, 0, 9))] == (5, 1, 3)


def test_a_step_changes_nothing_that_it_was_given():
    known = core.Known()
    before = deepcopy(known)
    assert step(Setting(5, 2), known=known).known != known == before == core.Known()


@pytest.mark.parametrize(
    ("recalled", "dr", "needs_frames"),
    [
        (Setting(5, 2), 5, False),
        (Setting(5, 2), 4, True),
        (Setting(5, 1), 5, True),
        (None, 5, True),
    ],
)
def test_after_a_restart_a_device_that_had_settled_needs_no_log(recalled, dr, needs_frames):
    uplink = parse_uplink(up_event(50, dr=dr).SerializeToString())
    choice = Choice(Setting(5, 2), 0, 200, 2**40, 10)
    context = core.Context(core.Radio(EU868), Requirements(), choice, Accepted(), False, 0)
    assert core.needs_frames(core.Known(last_used=recalled), uplink, context) == needs_frames


def test_all_39_levels_are_offered_and_energy_is_never_wholly_free():
    made = step(Setting(5, 2), goal=Goal(None, 0))
    assert (len(made.levels), made.offer) == (39, None)
    assert made.registration.settings()["doubling_price"] > 0


def test_an_index_that_gives_the_same_power_is_kept():
    assert core.setting_for(step(Setting(3, 4), US915), 20) == (3, 4, 1)
    assert core.setting_for(step(Setting(3, 6), US915), 20) == (3, 0, 1)
