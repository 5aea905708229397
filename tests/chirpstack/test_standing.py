"""What the service, and so the dashboard, says of each selected device."""

import pytest

from tests.chirpstack.bands import EU433
from tests.chirpstack.controller import PLUGIN, SELECTED
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import steady
from tests.chirpstack.servers import OWN_ADR
from tests.chirpstack.simulated import level_of
from tests.support.api import Device, every_page
from tests.support.keys import ADMIN, Holder, make_key

pytestmark = pytest.mark.slow


def test_each_device_shows_its_standing_and_the_setting_that_it_uses(network, learner, control):
    twins = [network.add_tagged(EndDevice(steady(18))) for _ in range(2)]
    no_plugin = network.add(EndDevice(steady(18)), OWN_ADR, tags=SELECTED)
    other_region = network.add_tagged(EndDevice(steady(18), EU433))
    faulty_tag = network.add_tagged(EndDevice(steady(18)), {"budgeted_ucb_cap_mj": "low"})
    measured = [*twins, no_plugin]

    def shown(device):
        return Device(learner.http, device.eui).get()

    controller = control("--write", "--holdout", 0.5, "--uplinks-per-change", 5)
    controller.play([*measured, other_region, faulty_tag], 25)
    for device in measured:
        assert shown(device)["reported_level"] == level_of(device.uplinks[-1])
    controlled, held_out = sorted(twins, key=lambda device: shown(device)["note"])
    assert shown(controlled)["note"].startswith("Controlled")
    assert shown(held_out)["note"].startswith("Held out")
    assert controlled.power_index != held_out.power_index == no_plugin.power_index
    reasons = {no_plugin: "ADR algorithm", other_region: "EU433", faulty_tag: "budgeted_ucb_cap_mj"}
    for device, reason in reasons.items():
        assert shown(device)["note"].startswith("Left to ADR")
        assert reason in shown(device)["note"]
        assert shown(device)["cohort"] is None
        assert not network.console.variables(device)


def test_the_level_shown_is_the_one_in_use(network, learner, control):
    """Also while a command is on its way."""
    device = network.add_tagged(EndDevice(steady(18)))
    controller, shown = control("--write", "--uplinks-per-change", 5), []
    for _ in range(12):
        controller.play([device], 1)
        shown.append(Device(learner.http, device.eui).get()["reported_level"])
    assert shown == list(map(level_of, device.uplinks))
    assert len(set(shown)) >= 3


def test_a_device_shows_the_limit_that_holds_it_back(network, learner, control):
    limited = {
        name: network.add_tagged(EndDevice(steady(margin_db)), {f"budgeted_ucb_{name}": value})
        for name, value, margin_db in [
            ("slowest_dr", "5", 1),
            ("cap_mj", "6", 1),
            ("least_power_dbm", "8", 25),
        ]
    }
    control("--write").play(list(limited.values()), 12)
    for name, device in limited.items():
        assert f"Its {name} rules out" in Device(learner.http, device.eui).get()["note"]


def test_two_tenants_are_kept_in_two_groups(network, keyed_learner, control):
    console, devices, controllers = network.console, {}, []
    for group in ("north", "south"):
        tenant = console.add_tenant()
        application = console.add_application(tenant)
        profile = console.add_profile("EU868", PLUGIN, tenant_id=tenant)
        devices[group] = EndDevice(steady(20))
        network.add_with(devices[group], profile, application_id=application, tags=SELECTED)
        keys = {
            "chirpstack_token": console.add_key(tenant),
            "api_key": make_key(keyed_learner, "gateway", group)["key"],
        }
        controllers.append(control("--write", "--tenant", tenant, service=keyed_learner, **keys))
    for _ in range(2):
        for controller, device in zip(controllers, devices.values(), strict=True):
            controller.play([device], 3)
    listed = every_page(Holder(keyed_learner, ADMIN), "/devices")
    assert {x["group"]: x["device_id"] for x in listed} == {x: devices[x].eui for x in devices}
    for controller, device in zip(controllers, devices.values(), strict=True):
        assert console.variables(device)
        assert list(controller.credits) == [device.eui]
        assert controller.warnings == controller.faults() == []
