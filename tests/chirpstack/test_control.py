"""The command, the plugin and the service drive devices through a real ChirpStack."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.chirpstack.controller import PLUGIN, SELECTED
from tests.chirpstack.device import EU868, US915, EndDevice
from tests.chirpstack.links import fading, steady
from tests.support.api import Device, ok

pytestmark = pytest.mark.slow


def heard(device):
    """As the controller words it."""
    rate_at_sf0 = device.band.sf7_rate + 7
    return [(x.counter, rate_at_sf0 - x.sf, x.power_index) for x in device.uplinks if x.delivered]


@pytest.mark.parametrize("band", [EU868, US915], ids=lambda band: band.name)
def test_the_servers_own_rule_brings_a_strong_device_down(network, band):
    device = network.add(EndDevice(steady(20), band, first_rate=0))
    for _ in range(12):
        network.play_round([device])
    assert (device.sf, device.repeats) == (7, 1)
    assert 4 <= device.power_index <= 5  # It keeps 10 dB, and up to 3 more.
    assert network.console.read(device).device_status.battery_level == pytest.approx(50)


def test_a_dry_run_changes_nothing(network, learner, control):
    devices = [network.add(EndDevice(steady(20)), x, tags=SELECTED) for x in (PLUGIN, "default")]
    before = [network.console.read(device) for device in devices]
    controller = control()
    controller.play(devices, 8)
    assert controller.close() == 0
    for device, was in zip(devices, before, strict=True):
        now = network.console.read(device)
        assert (now.device, now.updated_at) == (was.device, was.updated_at)
        assert f"{device.eui} would be set to DR5/" in controller.output
        assert controller.credits[device.eui] == heard(device)
    assert {uplink.power_index for uplink in devices[0].uplinks} == {0}
    assert devices[1].power_index > 0
    assert ok(learner.http.get("/devices"))["items"] == []


@pytest.mark.parametrize("band", [EU868, US915], ids=lambda band: band.name)
def test_a_device_comes_down_and_keeps_its_other_fields(network, control, band):
    fields = {"description": "Pump 7", "variables": {"key": "é"}}
    device = network.add(
        EndDevice(steady(20), band, first_rate=0), PLUGIN, tags=SELECTED | {"site": "a"}, **fields
    )
    before = network.console.read(device).device
    controller = control("--write")
    controller.play([device], 40)
    assert device.sf == 7
    assert device.power_index >= 5
    assert all(uplink.delivered for uplink in device.uplinks)
    settled = network.console.read(device)
    controller.play([device], 5)
    assert network.console.read(device).updated_at == settled.updated_at
    assert settled.device.variables.pop("budgeted_ucb")
    assert settled.device == before


def test_a_device_that_is_not_selected_is_left_alone(network, learner, control):
    chosen = network.add(EndDevice(steady(20)), PLUGIN, tags=SELECTED)
    other = network.add(EndDevice(steady(20)), PLUGIN)
    controller = control("--write")
    for _ in range(8):
        network.play_round([other])
        controller.play([chosen], 1)
    assert chosen.power_index > other.power_index == 0
    assert not network.console.read(other).device.variables
    assert [x["device_id"] for x in ok(learner.http.get("/devices"))["items"]] == [chosen.eui]


def test_the_level_credited_is_the_level_used(network, learner, control):
    links = [fading(mean_db, 4, seed) for seed, mean_db in enumerate([-2, 2, 6, 10, 14, 18])]
    devices = [network.add(EndDevice(link), PLUGIN, tags=SELECTED) for link in links]
    controller = control("--write", "--uplinks-per-change", 5)
    controller.play(devices, 40)
    for device in devices:
        assert controller.credits[device.eui] == heard(device)
        learned = Device(learner.http, device.eui)
        levels = [16 - 2 * x.power_index + 2.5 * (x.sf - 7) for x in device.uplinks if x.delivered]
        # Each uplink but the first closes the decision before it, and the latest is still open.
        log = sorted(learned.log(limit=100)["items"], key=lambda decision: decision["round"])
        assert [decision["used_level"] for decision in log[:-1]] == levels[1:]
        first, last = heard(device)[0][0], heard(device)[-1][0]
        assert learned.get()["lost"] == last - first + 1 - len(levels)
    assert len({credit[1:] for device in devices for credit in heard(device)}) >= 6
    assert not all(uplink.delivered for device in devices for uplink in device.uplinks)


def test_a_tagged_cap_holds_a_weak_device_to_what_it_can_afford(network, control):
    # At full power, these ten bytes take 5.2 mJ at SF7, 9.5 at SF8 and 17.3 at SF9.
    tags = SELECTED | {"budgeted_ucb_cap_mj": "10"}
    device = network.add(EndDevice(fading(0, 3, seed=1), first_rate=0), PLUGIN, tags=tags)
    control("--write").play([device], 30)
    assert {uplink.sf for uplink in device.uplinks[15:]} <= {7, 8}


def test_a_weak_device_gets_no_rate_that_is_too_slow_for_its_payload(network, control):
    # In US915, SF9 carries 53 bytes.
    small, large = (EndDevice(fading(-1, 3, seed=2), US915, size) for size in (10, 60))
    devices = [network.add(device, PLUGIN, tags=SELECTED) for device in (small, large)]
    control("--write", "--energy-price", 0).play(devices, 30)
    assert max(uplink.sf for uplink in small.uplinks) > 8
    assert max(uplink.sf for uplink in large.uplinks) == 8


def test_a_wanted_battery_life_sets_the_cap(network, learner, control):
    # 1 mAh at 3.3 V is 11,880 mJ, and the profile expects an uplink every ten minutes.
    until = datetime.now(UTC) + timedelta(minutes=10 * 1188)
    tags = {"budgeted_ucb_battery_mah": "1", "budgeted_ucb_battery_until": until.isoformat()}
    device = EndDevice(fading(0, 3, seed=1), first_rate=0)
    control("--write").play([network.add(device, PLUGIN, tags=SELECTED | tags)], 30)
    caps = [each["cap"] for each in Device(learner.http, device.eui).log(order="asc")["items"]]
    assert caps[0] == pytest.approx(10, rel=0.02)
    assert 9 < caps[-1] < caps[0]
    assert {uplink.sf for uplink in device.uplinks[15:]} <= {7, 8}


def test_without_the_frame_log_an_obedient_device_is_still_credited_rightly(network, control):
    device = network.add(EndDevice(steady(20)), PLUGIN, tags=SELECTED)
    controller = control("--write", "--no-frame-log")
    controller.play([device], 40)
    assert device.power_index >= 5
    assert controller.credits[device.eui] == heard(device)
