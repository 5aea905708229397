"""The controller keeps nothing of its own, so it may be killed at any moment."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.chirpstack.controller import PLUGIN, SELECTED, heard
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import steady
from tests.support.api import Device, ok
from tests.support.service import assert_one_clear_line, run_command

pytestmark = pytest.mark.slow


def test_a_restart_changes_no_setting_and_no_forecast(network, learner, control):
    until = (datetime.now(UTC) + timedelta(days=365)).date().isoformat()
    battery = {"budgeted_ucb_battery_mah": "2000", "budgeted_ucb_battery_until": until}
    devices = [
        *(network.add_tagged(EndDevice(steady(x), first_rate=0), battery) for x in (-9, -4, 2, 25)),
        # Only having been heard at a rate lets it keep one that has no room for MAC answers.
        network.add_tagged(EndDevice(steady(-7), payload_bytes=51, first_rate=2), battery),
        network.add_tagged(EndDevice(steady(25), confirms=True), battery),
    ]

    def settings():
        return [{credit[1:] for credit in heard(device)[50:]} for device in devices]

    def days_left():
        ends = (Device(learner.http, device.eui).get()["battery_ends_at"] for device in devices)
        return [(datetime.fromisoformat(end) - datetime.now(UTC)).days for end in ends]

    controller = control("--write", "--uplinks-per-change", 5)
    controller.play(devices, 60)
    settled = settings()
    assert all(len(own) == 1 for own in settled)
    assert len(set().union(*settled)) >= 4
    for _ in range(2):
        forecasts = days_left()
        controller.kill()
        controller.start()
        controller.play(devices, 1)
        assert days_left() == pytest.approx(forecasts, rel=0.05)
        controller.play(devices, 7)
        assert settings() == settled


@pytest.mark.parametrize("restarted", [False, True], ids=["running", "restarted"])
def test_a_device_that_leaves_is_retired_until_it_returns(network, learner, control, restarted):
    console = network.console
    # Deleted devices are looked for every few of the shortest interval.
    profile = console.add_profile("EU868", PLUGIN, interval_s=1)
    untagged, deleted, staying = (network.add_tagged(EndDevice(steady(16))) for _ in range(3))
    switched_off = network.add_with(EndDevice(steady(30)), profile)
    devices = [untagged, switched_off, deleted, staying]

    def retired():
        return [Device(learner.http, device.eui).get()["retired"] for device in devices]

    controller = control("--write", "--tag", "budgeted_ucb=on", "--profile", profile)
    controller.play(devices, 25)
    assert untagged.power_index > 2
    assert all(map(console.variables, devices))
    if restarted:
        controller.kill()
    console.tag(untagged, {})
    console.tag(switched_off, {"budgeted_ucb": "off"})
    network.delete(deleted)
    if restarted:
        controller.start()
    network.play_round([untagged, switched_off])
    controller.wait(lambda: retired() == [True, True, True, False])
    assert console.variables(untagged) == console.variables(switched_off) == {}
    assert console.variables(staying)
    for _ in range(25):
        network.play_round([untagged])
    assert 0 < untagged.power_index <= 4  # ADR keeps 10 dB, less up to 3.

    console.tag(untagged, SELECTED)
    console.tag(switched_off, {})
    controller.play([untagged, switched_off], 2)
    assert retired() == [False, False, True, False]
    assert console.variables(untagged)
    assert console.variables(switched_off)
    assert Device(learner.http, untagged.eui).get()["lost"] == 0


def test_one_command_removes_our_variables_and_retires_the_devices(network, learner, control):
    device = EndDevice(steady(25), power_indices=range(6))
    network.add_tagged(device, variables={"theirs": "kept"})
    deleted = network.add_tagged(EndDevice(steady(25)))
    Device(learner.http, "not-ours").register()
    controller = control("--write", "--uplinks-per-change", 5)
    controller.play([device, deleted], 25)
    controller.close()
    network.delete(deleted)
    assert len(network.console.variables(device)) == 3

    def remove(*options, token=network.server.token):
        server = "--server", f"http://{network.server.address}"
        return run_command(
            "chirpstack", "remove-variables", *server, *options, chirpstack_token=token
        )

    assert_one_clear_line(remove(token="wrong"), "refused the API token")
    assert re.match(r"Removed our variables from 1 of", remove("--url", learner.url).stdout)
    assert network.console.variables(device) == {"theirs": "kept"}
    retired = {x["device_id"]: x["retired"] for x in ok(learner.http.get("/devices"))["items"]}
    assert retired == {device.eui: True, deleted.eui: True, "not-ours": False}
    tenant = network.console.tenant
    assert "from 0 of" in remove("--tenant", tenant, token=network.console.add_key(tenant)).stdout
