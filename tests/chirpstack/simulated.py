"""The network simulator, given the links that the devices of a real ChirpStack had."""

from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.control.requirements import Requirements
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.generating import measured
from budgeted_ucb_lorawan.network.playing import Network, play
from budgeted_ucb_lorawan.network.scores import Tally
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import EU868
from budgeted_ucb_lorawan.rivals import CHIRPSTACK
from tests.chirpstack.device import SF7_FLOOR_DB

RADIO = Radio(EU868)


def energy_mj(uplinks):
    """Of what real devices sent."""
    return sum(
        RADIO.ladder().energy_mj(Setting(12 - x.sf, x.power_index, x.transmissions), x.size)
        for x in uplinks
    )


def level_of(uplink):
    return RADIO.ladder().level_of(Setting(12 - uplink.sf, uplink.power_index, uplink.repeats))


def under_adr(devices, margin_db):
    return _tally(devices, Rival(CHIRPSTACK, margin_db))


def under_the_controller(devices, client, goal):
    with Controlled(client, goal, shared=False).registered() as ours:
        return _tally(devices, ours)


def _tally(devices, answerer):
    return sum(map(Tally.of, play(Network(list(map(_plan, devices))), answerer)), Tally())


def _plan(device):
    snrs_db = [device.link(n) + SF7_FLOOR_DB for n in range(len(device.uplinks))]
    plan = measured(snrs_db, 12 - device.uplinks[0].sf, RADIO)
    return plan._replace(requirements=Requirements(interval_s=600))
