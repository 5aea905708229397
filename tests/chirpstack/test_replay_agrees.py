"""What the simulator plays against what a real ChirpStack does with the same frames."""

import pytest

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.control.requirements import Goal
from tests.chirpstack import bands, simulated
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading
from tests.chirpstack.sides import real_only

pytestmark = [pytest.mark.slow, real_only]
FRAMES = 100
LINKS = [(fading(mean_db, 6, mean_db), first_dr) for mean_db in (2, 9, 16) for first_dr in (0, 5)]


def assert_agree(tally, devices):
    uplinks = [x for device in devices for x in device.uplinks]
    delivered = sum(uplink.delivered for uplink in uplinks)
    assert tally.delivered == pytest.approx(delivered, abs=0.015 * len(uplinks))
    assert tally.sending_mj == pytest.approx(simulated.energy_mj(uplinks), rel=0.1)


@pytest.mark.parametrize("margin_db", [10, 20])
def test_under_adr(network, margin_db):
    band = bands.EU868._replace(margin_db=margin_db)
    devices = [network.add(EndDevice(link, band, first_rate=dr)) for link, dr in LINKS]
    for _ in range(FRAMES):
        network.play_round(devices)
    assert_agree(simulated.under_adr(devices, margin_db), devices)


def test_under_the_controller(network, learner, control):
    devices = [network.add_tagged(EndDevice(x, first_rate=dr)) for x, dr in LINKS]
    control("--write").play(devices, FRAMES)
    with Client(learner.url) as client:
        assert_agree(simulated.under_the_controller(devices, client, Goal()), devices)
