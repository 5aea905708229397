from itertools import pairwise

import pytest

from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
from budgeted_ucb_lorawan.chirpstack.tags import read_requirements
from budgeted_ucb_lorawan.control.requirements import NO_CAP_MJ, Registration
from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting, parse_currents
from budgeted_ucb_lorawan.radio.regions import (
    EU868,
    REGIONS,
    US915,
    UnsupportedRegionError,
    for_version,
    region_named,
)

EUROPE = Ladder(EU868, None, 3.3)
BATTERY = {"budgeted_ucb_battery_mah": "10", "budgeted_ucb_battery_until": "2030-01-11"}


@pytest.mark.parametrize(
    ("size", "sf", "hertz", "milliseconds"),
    [(10, 7, 125_000, 61.7), (51, 12, 125_000, 2793.5), (11, 10, 125_000, 370.7)],
)
def test_airtime(size, sf, hertz, milliseconds):
    assert round(1000 * airtime_s(size, sf, hertz), 1) == milliseconds


def test_other_regions_are_refused():
    assert region_named("us915_1") is US915
    with pytest.raises(UnsupportedRegionError, match=r"CN470.*only EU868, US915"):
        region_named("CN470")


def test_the_ladder_raises_the_power_and_then_slows_the_rate():
    assert list(EUROPE.settings) == [2, 4, 6, 8, 10, 12, 14, 16, 18.5, 21, 23.5, 26, 28.5]
    assert [EUROPE.settings[level] for level in (2, 16, 28.5)] == [(5, 7, 1), (5, 0, 1), (0, 0, 1)]
    assert EUROPE.energy_mj(Setting(5, 0), 10) == pytest.approx(3.3 * 25.5 * 0.061696)
    for ladder in (Ladder(each, None, 3.3) for each in REGIONS.values()):
        assert all(low < high for low, high in pairwise(ladder.costs_mj(10)))


def test_powers_that_the_radio_lacks_are_left_out():
    ladder = Ladder(US915, parse_currents("10=30, 14=40"), 3.0)
    assert list(ladder.settings.items())[:3] == [(10, (3, 10, 1)), (12, (3, 9, 1)), (14, (3, 0, 1))]
    assert ladder.level_of(Setting(3, 2)) == 14
    assert ladder.energy_mj(Setting(3, 9), 10) == pytest.approx(3 * 35 * 0.061696)


@pytest.mark.parametrize(
    ("name", "version", "powers_dbm"),
    [
        ("EU868", ("1.0.1", "B"), (16, 2, 6)),
        ("EU868", ("1.0.2", "A"), (16, 6, 6)),
        ("EU868", ("1.0.2", "B"), (16, 2, 8)),
        ("US915", ("1.0.2", "B"), (30, 10, 11)),
        ("US915", ("1.0.4", "RP002_1_0_3"), (30, 2, 15)),
        ("AU915", ("1.1.0", "A"), (30, 10, 11)),
        ("AS923_2", ("1.0.3", "A"), (16, 2, 8)),
        ("IN865", ("1.0.3", "A"), (30, 10, 11)),
        ("KR920", ("1.0.2", "A"), (20, 0, 7)),
        ("KR920", ("1.0.3", "A"), (14, 0, 8)),
    ],
)
def test_the_most_power_the_least_and_their_number_follow_the_version(name, version, powers_dbm):
    powers = for_version(region_named(name), *version).powers_dbm
    assert (powers[0], powers[-1], len(powers)) == powers_dbm


@pytest.mark.parametrize("text", ["", "2", "2=0", "2=nan", "inf=1", "2=1,2=3", "2=9,8", "2=1=3"])
def test_a_faulty_table_of_currents_is_refused(text):
    with pytest.raises(ValueError, match="dBm"):
        parse_currents(text)


def cap(tags):
    return read_requirements(tags, Options(energy_price=0, cap_mj=7, volts=3, lease=8), 864)


def test_a_cap_is_the_default_or_a_tag_and_a_battery_goes_to_the_service():
    assert cap({}).cap_mj == 7
    assert cap(BATTERY | {"budgeted_ucb_cap_mj": "9.5"}).cap_mj == 9.5
    assert cap(BATTERY).cap_mj == NO_CAP_MJ
    with_a_time = BATTERY | {"budgeted_ucb_battery_until": "2030-01-11T08:00:00+00:00"}
    settings = Registration(EUROPE, cap(with_a_time), 10).settings()
    assert (settings["battery_capacity"], settings["battery_until"]) == (108_000, "2030-01-11")


def test_an_australian_device_whose_rates_are_in_doubt_is_refused():
    with pytest.raises(UnsupportedRegionError, match="disagree"):
        for_version(region_named("AU915"), "1.0.2", "A")


@pytest.mark.parametrize("key", [*BATTERY, "budgeted_ucb_cap_mj", "budgeted_ucb_interval_s"])
@pytest.mark.parametrize("value", ["", "0", "-1", "nan", "2,5", "01/02/2030"])
def test_a_faulty_tag_is_named(key, value):
    with pytest.raises(ControllerError, match=key):
        cap(BATTERY | {key: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("target_delivery", "95"),
        ("slowest_dr", "2.5"),
        ("slowest_dr", "SF9"),
        ("least_power_dbm", ""),
    ],
)
def test_a_tag_out_of_its_range_is_named_with_an_example(name, value):
    with pytest.raises(ControllerError, match=f"budgeted_ucb_{name} must be .* such as"):
        cap({f"budgeted_ucb_{name}": value})
