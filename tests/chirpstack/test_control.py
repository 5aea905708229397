"""The command, the plugin and the service drive devices through ChirpStack."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.chirpstack.bands import AS923, AU915, EU868, US915
from tests.chirpstack.controller import PLUGIN, SELECTED, heard
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading, steady
from tests.chirpstack.simulated import energy_mj, level_of
from tests.support.api import Device, ok

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("band", [EU868, US915], ids=lambda band: band.name)
def test_the_servers_own_rule_brings_a_strong_device_down(network, band):
    device = network.add(EndDevice(steady(20), band, first_rate=0))
    for _ in range(12):
        network.play_round([device])
    assert (device.sf, device.repeats) == (7, 1)
    assert (
        4 <= device.power_index - band.last_full_power_index <= 5
    )  # It keeps 10 dB, and up to 3 more.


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
    assert devices[0].uplinks == devices[1].uplinks
    assert ok(learner.http.get("/devices"))["items"] == []


def test_a_device_of_each_region_comes_down_and_keeps_its_other_fields(network, control):
    fields, read = {"description": "Pump 7", "variables": {"key": "é"}}, network.console.read
    bands = EU868, US915, AU915, AS923
    devices = [EndDevice(steady(20), band, first_rate=min(band.payloads)) for band in bands]
    before = [read(network.add_tagged(x, {"site": "a"}, **fields)).device for x in devices]
    controller = control("--write", "--uplinks-per-change", 5)
    controller.play(devices, 50)
    settled = list(map(read, devices))
    controller.play(devices, 5)
    for device, first, later in zip(devices, before, settled, strict=True):
        assert device.sf == 7, device.band.name
        assert device.power_index >= 5 + device.band.last_full_power_index, device.band.name
        assert not device.refused
        assert all(uplink.delivered for uplink in device.uplinks)
        assert read(device).updated_at == later.updated_at
        assert later.device.variables.pop("budgeted_ucb")
        assert later.device == first


def test_a_device_that_is_not_selected_is_left_alone(network, learner, control):
    chosen = network.add_tagged(EndDevice(steady(20)))
    other = network.add(EndDevice(steady(20)), PLUGIN)
    controller = control("--write")
    for _ in range(8):
        network.play_round([other])
        controller.play([chosen], 1)
    assert network.console.read(chosen).device.variables
    assert not network.console.read(other).device.variables
    assert [x["device_id"] for x in ok(learner.http.get("/devices"))["items"]] == [chosen.eui]


def test_the_level_credited_is_the_level_used(network, learner, control):
    links = [fading(mean_db, 4, seed) for seed, mean_db in enumerate([-2, 2, 6, 10, 14, 18])]
    devices = [network.add_tagged(EndDevice(link)) for link in links]
    controller = control("--write", "--uplinks-per-change", 5)
    controller.play(devices, 40)
    for device in devices:
        assert controller.credits[device.eui] == heard(device)
        learned = Device(learner.http, device.eui)
        levels = [level_of(uplink) for uplink in device.uplinks if uplink.delivered]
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
    devices = [network.add_tagged(device) for device in (small, large)]
    control("--write", "--energy-price", 0).play(devices, 60)
    assert max(uplink.sf for uplink in small.uplinks) > 8
    assert max(uplink.sf for uplink in large.uplinks) == 8


def test_a_batterys_tags_become_its_settings_in_the_service(network, learner, control):
    # 1 mAh at 3.3 V is 11,880 mJ. At an uplink every ten minutes, that is 10 mJ each for 8 days.
    until = (datetime.now(UTC) + timedelta(days=9)).date().isoformat()
    tags = {"budgeted_ucb_battery_mah": "1", "budgeted_ucb_battery_until": until}
    rationed, free = (EndDevice(fading(3, 4, seed=1)) for _ in range(2))
    network.add(rationed, PLUGIN, tags=SELECTED | tags)
    network.add_tagged(free)
    control("--write", "--energy-price", 0).play([rationed, free], 60)
    learned = Device(learner.http, rationed.eui).get()
    spent_mj = energy_mj(rationed.uplinks)
    assert 11_880 - learned["battery_left"] == pytest.approx(spent_mj, rel=0.2)
    assert learned["battery_ends_at"]
    assert energy_mj(rationed.uplinks[30:]) < energy_mj(free.uplinks[30:])


def test_without_the_frame_log_an_obedient_device_is_still_credited_rightly(network, control):
    device = network.add_tagged(EndDevice(steady(20)))
    controller = control("--write", "--no-frame-log")
    controller.play([device], 40)
    assert device.power_index >= 5
    # ADR has the first word, and only the log could show it.
    assert controller.credits[device.eui][4:] == heard(device)[4:]
