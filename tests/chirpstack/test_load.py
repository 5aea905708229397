"""What an uplink asks of ChirpStack and the service. The benchmarks measure how fast it is."""

import pytest

from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import steady
from tests.support.api import Device

pytestmark = pytest.mark.slow
BURST = 50
# The controller makes these on a timer.
BACKGROUND = {"DeviceProfile.Get", "DeviceProfile.ListAdrAlgorithms"}


@pytest.fixture
def devices(network):
    """They have too little margin to go a step lower."""
    return [network.add_tagged(EndDevice(steady(2.5))) for _ in range(8)]


@pytest.fixture
def controller(control, devices):
    running = control("--write", "--slowest-dr", 5)
    running.play(devices, 6)
    assert running.metrics()['devices{phase="settled"}'] == len(devices)
    return running


def publish_a_burst(network, controller, devices):
    for n in range(BURST):
        for device in devices:
            network.gateway.publish_like(device, len(device.uplinks) + n)
        controller.expect(devices)
    controller.wait(lambda: all(map(controller.is_done_with, devices)))


def test_a_settled_uplink_makes_no_call_to_chirpstack(network, learner, controller, devices):
    before = network.server.calls()
    assert before["Device.Update"] >= len(devices)
    controller.play(devices, 5)
    publish_a_burst(network, controller, devices)
    calls = network.server.calls() - before
    assert set(calls) <= BACKGROUND
    assert calls.total() < BURST
    assert {Device(learner.http, x.eui).get()["heard"] for x in devices} == {11 + BURST}


def test_settled_uplinks_are_handled_while_chirpstack_does_not_answer(
    network, learner, controller, devices
):
    network.server.close()
    try:
        controller.wait(controller.faults)
        publish_a_burst(network, controller, devices)
    finally:
        network.server.start()
        network.wait_until_connected()
    assert {Device(learner.http, x.eui).get()["heard"] for x in devices} == {6 + BURST}


def test_an_outage_of_the_service_leaves_one_warning_and_no_backlog(
    network, learner, controller, devices
):
    assert controller.warnings == []
    learner.kill()
    controller.play(devices, 2)
    controller.wait(controller.faults)
    assert controller.metrics()["backlog"] == 0
    (warning,) = controller.warnings
    assert "--url" in warning
    learner.start()
    controller.wait(lambda: not controller.faults())
    controller.play(devices, 1)
    learned = [Device(learner.http, device.eui).get() for device in devices]
    assert {(x["heard"], x["lost"], x["excused"]) for x in learned} == {(7, 0, 2)}
