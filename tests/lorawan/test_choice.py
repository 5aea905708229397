"""The choice for one uplink: which levels the learner is offered, and what it is told."""

import math

import pytest

from budgeted_ucb_lorawan import choice
from budgeted_ucb_lorawan.choice import NO_CAP_MJ, Goal, Heard, Situation
from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.limits import Accepted, Limits, permitted_levels
from budgeted_ucb_lorawan.link import Link
from budgeted_ucb_lorawan.regions import AS923, AU915, EU868, KR920, US915

EUROPE = Ladder(EU868, None, 3.3, most_transmissions=3)
PRICE, TARGET = Goal(None, 0.125), Goal(0.95, 0.125)


def span(ladder, levels):
    """The lowest setting, the highest that is sent once, and the most transmissions."""
    settings = [ladder.settings[level] for level in levels]
    once = [setting for setting in settings if setting.transmissions == 1]
    return f"{settings[0]} {once[-1]} {max(setting.transmissions for setting in settings)}"


@pytest.mark.parametrize(
    ("region", "limits", "expected"),
    [
        (EU868, Limits(46), "DR5/7 DR0/0 3"),
        (EU868, Limits(47), "DR5/7 DR3/0 3"),
        (EU868, Limits(115), "DR5/7 DR4/0 3"),
        (EU868, Limits(255), "DR5/7 DR5/0 1"),
        (US915, Limits(6), "DR3/14 DR0/0 3"),
        (US915, Limits(11), "DR3/14 DR1/0 3"),
        (EU868, Limits(40, interval_s=60), "DR5/7 DR3/0 3"),
        (EU868, Limits(40, interval_s=25), "DR5/7 DR4/0 2"),
        (EU868, Limits(40, interval_s=1), "DR5/7 DR5/0 1"),
        (KR920, Limits(40, interval_s=5), "DR5/7 DR0/0 3"),
        (AS923, Limits(6), "DR5/7 DR2/0 3"),
        (AU915, Limits(10), "DR5/14 DR3/0 3"),
        (AU915, Limits(10, has_dwell_limit=False), "DR5/14 DR0/0 3"),
        (EU868, Limits(10, slowest_dr=4, least_power_dbm=7), "DR5/4 DR4/0 3"),
        (EU868, Limits(10, slowest_dr=9, least_power_dbm=40), "DR5/0 DR5/0 1"),
        (EU868, Limits(10, accepted=Accepted(min_dr=2, max_power_index=5)), "DR5/5 DR2/0 3"),
        (EU868, Limits(10, accepted=Accepted(max_dr=3)), "DR3/0 DR0/0 1"),
    ],
)
def test_the_limits(region, limits, expected):
    ladder = Ladder(region, None, 3.3, most_transmissions=3)
    assert span(ladder, permitted_levels(ladder, limits, ladder.full_power)) == expected


def test_a_device_may_stay_at_a_rate_that_its_payload_fills():
    assert EUROPE.settings[permitted_levels(EUROPE, Limits(51), Setting(1, 0))[-1]] == (1, 0, 1)


def link(margin_db, frames=40, **rest):
    """Every frame had this margin at SF7 and full power."""
    return Link((16 - margin_db,) * frames, **rest)


CASES = {
    "strong": ({"link": link(20)}, "DR5/7 DR5/0 1"),
    "nothing below what was heard": ({"link": link(7)}, "DR5/3 DR5/0 1"),
    "near the floor": ({"link": link(1)}, "DR5/0 DR4/0 1"),
    "weak": ({"link": link(-5), "used": Setting(0, 0)}, "DR3/0 DR2/0 1"),
    "strong, but at SF12": ({"link": link(20, 1), "used": Setting(0, 0)}, "DR5/7 DR5/0 1"),
    "losses that power cannot cure": ({"link": link(20, delivery=0.8)}, "DR5/7 DR5/0 3"),
    "no repeats of a weak frame": ({"link": link(1, delivery=0.8)}, "DR5/0 DR4/0 1"),
    "margins that mislead": ({"link": link(20, shortfall=50)}, "DR5/7 DR3/0 1"),
    "no SNR": ({"link": Link()}, "DR5/0 DR0/0 1"),
    "on its way": ({"link": link(20), "awaited": Setting(5, 2)}, "DR5/2 DR5/2 1"),
    "over its cap": ({"link": link(-5), "used": Setting(0, 0), "cap_mj": 10}, "DR4/0 DR4/0 1"),
    "nothing fits": ({"link": link(20), "cap_mj": 1}, "DR5/7 DR5/7 1"),
    "a battery that can last": ({"link": link(20), "battery_cap_mj": 3}, "DR5/4 DR5/4 1"),
    "a battery that cannot": (
        {"link": link(-5), "used": Setting(0, 0), "battery_cap_mj": 1},
        "DR3/0 DR2/0 1",
    ),
    "a battery under a target": (
        {"link": link(20), "battery_cap_mj": 3, "goal": TARGET},
        "DR5/7 DR5/0 1",
    ),
}


def offer(**fields):
    usual = {"goal": PRICE, "limits": Limits(10), "used": Setting(5, 0), "payload_bytes": 10}
    return choice.offer(Situation(EUROPE, **usual | fields))


@pytest.mark.parametrize(("fields", "expected"), CASES.values(), ids=CASES)
def test_the_offer(fields, expected):
    assert span(EUROPE, offer(**fields).levels) == expected


@pytest.mark.parametrize(
    ("margin_db", "goal", "cap_mj", "expected"),
    [(20, PRICE, 9, 3), (20, PRICE, 2, 2), (0, PRICE, NO_CAP_MJ, NO_CAP_MJ), (20, TARGET, 9, 9)],
)
def test_a_battery_caps_only_a_device_that_is_still_heard(margin_db, goal, cap_mj, expected):
    assert (
        offer(link=link(margin_db), goal=goal, cap_mj=cap_mj, battery_cap_mj=3).cap_mj == expected
    )


@pytest.mark.parametrize(
    ("used", "level", "margin_db", "cost"),
    [
        (Setting(5, 2), 12, 7.5, 3.767),
        (Setting(5, 0, 2), 19, 10.5, 10.383),
        (Setting(4, 1), 18.5, 12, None),
        (Setting(0, 0, 3), 28.5, 20, None),
    ],
)
def test_the_report(used, level, margin_db, cost):
    expected = {"reward": 1, "level": level, "margin_db": margin_db, "cost": cost, "lost": 2}
    assert choice.report(EUROPE, Heard(used, 0, 10, lost=2)) == pytest.approx(expected, abs=1e-3)


def test_a_lasting_shortfall_opens_slower_rates_and_good_delivery_closes_them():
    seen = Link()
    for lost, frames, extra_rates in [(0, 100, 0), (1, 80, 2), (0, 400, 0)]:
        for _ in range(frames):
            seen = choice.link_after(seen, EUROPE, TARGET, Heard(Setting(5, 0), 10, 10, lost))
        assert seen.extra_rates == extra_rates


def test_energy_is_never_wholly_free():
    assert 0 < choice.learner_settings(EUROPE, Goal(None, 0), 5, 10)["cost_weight"] < math.inf


def test_an_index_that_gives_the_same_power_is_kept():
    ladder = Ladder(US915, None, 3.3)
    assert choice.setting_for(ladder, 20, Setting(3, 4)) == (3, 4, 1)
    assert choice.setting_for(ladder, 20, Setting(3, 6)) == (3, 0, 1)
