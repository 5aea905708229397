"""Each part dies in turn."""

import time

import pytest

from tests.chirpstack.bands import EU868, US915
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import losing, steady
from tests.chirpstack.sides import real_only
from tests.chirpstack.simulated import energy_mj
from tests.support.api import Device

pytestmark = pytest.mark.slow


@pytest.fixture
def pump(network):
    return network.add_tagged(EndDevice(steady(20)))


@pytest.fixture
def controller(control, pump):
    """It has heard ten frames, and brought the pump down."""
    running = control("--write", "--lease", 24)
    running.play([pump], 10)
    assert pump.power_index > 0
    return running


def counts(learner, device):
    learned = Device(learner.http, device.eui).get()
    return learned["rounds"], learned["lost"]


def assert_carries_on(controller, learner, pump, learned=10):
    """The frames of the outage are no losses, but the two that are really lost later are."""
    sent = len(pump.uplinks)
    pump.link = losing({sent + 3, sent + 4})
    controller.play([pump], 8)
    assert counts(learner, pump) == (learned + 6, 2)
    credited = [credit.power_index for credit in controller.credits[pump.eui][-6:]]
    assert credited == [x.power_index for x in pump.uplinks[sent:] if x.delivered]


def test_a_dead_controllers_device_returns_to_full_power(network, controller, pump):
    controller.kill()
    for _ in range(24 + 2):
        network.play_round([pump])
    assert (pump.sf, pump.power_index) == (7, 0)
    assert all(uplink.delivered for uplink in pump.uplinks)


def test_a_device_that_fades_under_a_dead_controller_is_not_sent_down_again(network, control, pump):
    controller = control("--write", "--lease", 1000)
    controller.play([pump], 10)
    controller.kill()
    assert pump.power_index > 0
    pump.link = steady(1)
    for _ in range(96 + 20):
        network.play_round([pump])
    assert not pump.uplinks[10].delivered
    assert all(uplink.delivered for uplink in pump.uplinks[-20:])


def test_the_controller_restarts(network, controller, learner, pump):
    controller.kill()
    for _ in range(3):
        network.play_round([pump])
    controller.start()
    assert_carries_on(controller, learner, pump)


def test_the_service_restarts(controller, learner, pump):
    learner.kill()
    controller.play([pump], 2)
    learner.start()
    assert_carries_on(controller, learner, pump)


def test_the_broker_restarts(network, controller, learner, pump):
    network.broker.close()
    for _ in range(3):
        pump.send()
    network.broker.start()
    network.wait_until_connected()
    controller.wait(lambda: controller.subscriptions == 2)
    assert_carries_on(controller, learner, pump)


def test_chirpstack_restarts(network, controller, learner, pump):
    network.server.close()
    for _ in range(3):
        pump.send()
    network.server.start()
    network.wait_until_connected()
    assert_carries_on(controller, learner, pump)


def test_frames_sent_while_the_gateway_is_down_are_excused(network, learner, control):
    devices = [network.add_tagged(EndDevice(steady(12))) for _ in range(6)]
    network.gateway.stay()
    controller = control("--write")
    started = time.monotonic()
    # One round at a time. A device that finished early would miss frames while the gateway was up.
    for _ in range(16):
        controller.play(devices, 1)
    interval_s = (time.monotonic() - started) / 16
    # The controller knows an outage by the server's clock, so this one must take real time.
    for _ in range(24):
        time.sleep(interval_s)
        for device in devices:
            device.send()
    controller.play(devices, 10)
    for device in devices:
        learned = Device(learner.http, device.eui).get()
        assert learned["lost"] + learned["excused"] == 24
        assert learned["lost"] <= 2
        assert learned["attention"] is None
        assert energy_mj(device.uplinks[-5:]) <= 1.05 * energy_mj(device.uplinks[11:16])


@pytest.mark.parametrize(
    ("band", "lost", "rescued_sf"), [(EU868, 8, 10), (US915, 70, 9)], ids=["EU868-8", "US915-70"]
)
def test_a_nearly_unheard_device_is_slowed_at_once(network, control, band, lost, rescued_sf):
    assert_is_rescued(network, control, band, lost, rescued_sf)


@real_only
@pytest.mark.xfail(
    reason="It stays at SF7: ChirpStack answers ADRACKReq with NewChannelReq, and drops ours.",
    strict=True,
)
def test_a_device_is_slowed_at_once_though_the_region_has_extra_channels(network, control):
    assert_is_rescued(network, control, EU868, 70, 10)


def assert_is_rescued(network, control, band, lost, rescued_sf):
    """After 64 frames with no downlink, it asks for one."""
    device = network.add_tagged(EndDevice(steady(6), band))
    controller = control("--write")
    controller.play([device], 10)
    device.link = steady(-20)
    controller.play([device], lost)
    below_full_db = 2 * max(device.power_index - band.last_full_power_index, 0)
    device.link, sf = steady(below_full_db + 0.5), device.sf
    controller.play([device], 1)
    assert (sf, device.sf, device.power_index) == (7, rescued_sf, 0)


def test_a_device_rejoins(network, controller, learner, pump):
    network.join(pump)
    assert_carries_on(controller, learner, pump)
    controller.play([pump], 20)
    assert pump.power_index > 0


@pytest.mark.parametrize("restarted", [False, True], ids=["running", "restarted"])
def test_a_repeated_event_is_learned_once(network, controller, learner, pump, restarted):
    earlier = network.gateway.events[pump.eui]
    controller.play([pump], 2)
    if restarted:
        controller.kill()
        controller.start()
    for event in (earlier, network.gateway.events[pump.eui]):
        network.gateway.publish(*event)
        controller.expect([pump])
    controller.wait(lambda: controller.is_done_with(pump))
    assert counts(learner, pump) == (12, 0)
    assert_carries_on(controller, learner, pump, learned=12)
