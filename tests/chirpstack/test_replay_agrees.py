"""What `replay` simulates against what a real ChirpStack does with the same frames."""

import pytest
from budgeted_ucb_sim.replay.network.whole.radio import Run, Tally

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting
from budgeted_ucb_lorawan.radio.limits import Limits
from budgeted_ucb_lorawan.radio.regions import EU868
from budgeted_ucb_lorawan.rivals import CHIRPSTACK
from budgeted_ucb_sim.replay.network.whole import players
from tests.chirpstack import bands
from tests.chirpstack.controller import PLUGIN, SELECTED
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading

pytestmark = pytest.mark.slow
LADDER, FRAMES = Ladder(EU868, None, 3.3, most_transmissions=3), 100
LINKS = [(fading(mean_db, 6, mean_db), first_dr) for mean_db in (2, 9, 16) for first_dr in (0, 5)]
RUNS = [
    Run(
        LADDER,
        Limits(10, 600),
        dr,
        [16 - link(n) for n in range(FRAMES)],
        [13] * FRAMES,
        [10] * FRAMES,
    )
    for link, dr in LINKS
]


def assert_agree(tallies, devices):
    simulated, uplinks = sum(tallies, Tally()), [x for device in devices for x in device.uplinks]
    delivered = sum(uplink.delivered for uplink in uplinks)
    energy_mj = sum(
        LADDER.energy_mj(Setting(12 - x.sf, x.power_index, x.transmissions), x.size)
        for x in uplinks
    )
    assert simulated.delivered == pytest.approx(delivered, abs=0.02 * len(uplinks))
    assert simulated.sending_mj == pytest.approx(energy_mj, rel=0.1)


@pytest.mark.parametrize("margin_db", [10, 20])
def test_under_adr(network, margin_db):
    band = bands.EU868._replace(margin_db=margin_db)
    devices = [network.add(EndDevice(link, band, first_rate=dr)) for link, dr in LINKS]
    for _ in range(FRAMES):
        network.play_round(devices)
    assert_agree([players.play_adr(run, CHIRPSTACK, margin_db) for run in RUNS], devices)


def test_under_the_controller(network, learner, control):
    devices = [network.add(EndDevice(x, first_rate=dr), PLUGIN, tags=SELECTED) for x, dr in LINKS]
    control("--write").play(devices, FRAMES)
    simulated = [players.Controlled(run, Goal(None, 0.125)) for run in RUNS]
    with Client(learner.url) as client:
        players.play_controlled(client, simulated, lambda _: None)
    assert_agree([each.radio.tally for each in simulated], devices)
