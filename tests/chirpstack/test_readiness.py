"""Whatever keeps the controller from its job makes it unready, and `check` finds it beforehand."""

import pytest

from tests.chirpstack.controller import SELECTED, addresses, heard
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import steady
from tests.chirpstack.servers import OWN_ADR
from tests.support.api import Device, every_page
from tests.support.keys import ADMIN, Holder, make_key
from tests.support.service import run_command

pytestmark = pytest.mark.slow


@pytest.fixture
def devices(network):
    return [network.add_tagged(EndDevice(steady(20))) for _ in range(3)]


@pytest.fixture
def check(network, learner):
    """Gives the lines that say what to mend."""

    def run(*options, service=learner, **settings):
        settings = {"chirpstack_token": network.server.token} | settings
        command = "chirpstack", "check", *addresses(network), "--url", service.url, *options
        result = run_command(*command, **settings)
        to_mend = [line for line in result.stdout.splitlines() if line.startswith("mend")]
        assert result.returncode == bool(to_mend), result.stdout + result.stderr
        return to_mend

    return run


def assert_is_unready(controller, part, cure):
    controller.wait(lambda: any(cure in fault for fault in controller.faults()))
    assert controller.metrics()[f'ready{{part="{part}"}}'] == 0
    controller.wait(lambda: any(cure in warning for warning in controller.warnings))
    assert sum(cure in warning for warning in controller.warnings) == 1


def test_a_sound_network_passes_and_nothing_is_written(network, learner, control, check, devices):
    network.play_round(devices)
    before, tenant = list(map(network.console.read, devices)), network.console.tenant
    assert check() == []
    assert check("--tenant", tenant, chirpstack_token=network.console.add_key(tenant)) == []
    assert list(map(network.console.read, devices)) == before
    assert every_page(learner.http, "/devices") == []
    controller = control("--write")
    controller.play(devices, 3)
    controller.wait(lambda: not controller.faults())
    assert controller.warnings == []


def test_chirpstack_restarts_without_the_plugin(network, learner, control, check, devices):
    controller, cure = control("--write"), "adr_plugins"
    controller.play(devices, 3)
    network.restart_server(has_plugin=False)
    try:
        assert_is_unready(controller, "chirpstack", cure)
        controller.play(devices, 1)
        assert "lacks the plugin" in Device(learner.http, devices[0].eui).get()["note"]
        (line,) = check()
        assert cure in line
    finally:
        network.restart_server()
    controller.wait(lambda: not controller.faults())
    controller.play(devices, 1)
    assert Device(learner.http, devices[0].eui).get()["note"].startswith("Controlled")


def test_the_key_cannot_write(network, learner, control, check, devices):
    key = {"chirpstack_token": network.console.add_key(is_read_only=True)}
    (line,) = check(**key)
    assert "read-only" in line
    controller = control("--write", **key)
    controller.play(devices, 3)
    assert_is_unready(controller, "chirpstack", "read-only")
    assert Device(learner.http, devices[0].eui).get()["note"].startswith("Left to ADR")


def test_the_services_key_is_of_another_group(keyed_learner, control, check, devices):
    admin, cure = Holder(keyed_learner, ADMIN), "move it to this key's group"
    theirs = [Device(admin, device.eui).register(group="theirs") for device in devices]
    given = {"service": keyed_learner, "api_key": make_key(keyed_learner, "gateway", "ours")["key"]}
    (line,) = check(**given)
    assert cure in line
    controller = control("--write", **given)
    controller.play(devices, 2)
    assert_is_unready(controller, "service", cure)
    for device in theirs:
        device.patch(group="ours").raise_for_status()
    controller.play(devices, 1)
    controller.wait(lambda: not controller.faults())


def test_the_frame_log_is_turned_off(network, restart_server, control, check):
    restart_server(log_history=0)
    devices = [network.add_tagged(EndDevice(steady(20))) for _ in range(3)]
    controller, cure = control("--write"), "per_device_frame_log_max_history"
    controller.expect(network.play_round(devices))
    (line,) = check()
    assert cure in line
    assert_is_unready(controller, "chirpstack", cure)
    restart_server()

    def has_recovered():
        controller.play(devices, 1)
        return not controller.faults()

    controller.wait(has_recovered)


def test_a_long_frame_log_is_read_to_its_end(network, restart_server, control):
    restart_server(log_history=100)
    device = network.add_tagged(EndDevice(steady(12)))
    for _ in range(95):
        network.play_round([device])
    device.link, before = steady(25), device.power_index
    network.play_round([device])
    controller = control("--write")
    controller.play([device], 1)
    assert device.uplinks[-1].power_index > before
    assert controller.credits[device.eui] == heard(device)[-1:]
    assert controller.warnings == controller.faults() == []


def test_an_unknown_tag_and_a_profile_without_the_plugin_are_told(network, control, check):
    misspelt = {"budgeted_ucb_target_delivry": "0.9"}
    devices = [network.add_tagged(EndDevice(steady(20)), misspelt) for _ in range(2)]
    devices += [network.add(EndDevice(steady(20)), OWN_ADR, tags=SELECTED) for _ in range(2)]
    controller = control("--write")
    controller.play(devices, 2)
    for lines in (controller.warnings, check()):
        assert len(lines) == 2
        assert any("Did you mean budgeted_ucb_target_delivery?" in line for line in lines)
        assert any("until its ADR algorithm is Budgeted UCB" in line for line in lines)
