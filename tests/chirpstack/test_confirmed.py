"""Devices that ask for every frame to be acknowledged."""

import pytest

from tests.chirpstack.bands import EU868
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading, steady
from tests.chirpstack.simulated import energy_mj
from tests.support.api import Device

pytestmark = pytest.mark.slow


def test_a_meter_is_controlled_and_the_retries_that_show_are_counted(network, learner, control):
    meter = network.add_tagged(EndDevice(steady(25), confirms=True, first_rate=0))
    learned, controller = Device(learner.http, meter.eui), control("--write")

    def next_cost_mj():
        before = learned.get()["total_cost"]
        controller.play([meter], 1)
        return learned.get()["total_cost"] - before

    controller.play([meter], 35)
    assert (meter.sf, meter.power_index) == (7, 7)
    assert learned.get()["note"].startswith("Controlled")
    once_mj = energy_mj(meter.uplinks[-1:])
    assert next_cost_mj() == pytest.approx(once_mj, rel=0.01)
    network.retry(meter)
    assert next_cost_mj() == pytest.approx(2 * once_mj, rel=0.01)
    assert next_cost_mj() == pytest.approx(once_mj, rel=0.01)


def test_meters_lose_and_spend_no_more_than_under_adr_at_15_db(network, control):
    def meters(band):
        links = (fading(mean_db, 4, seed=mean_db) for mean_db in (0, 5, 10, 15, 20))
        return [EndDevice(link, band, first_rate=0, confirms=True) for link in links]

    ours = [network.add_tagged(meter) for meter in meters(EU868)]
    under_adr = [network.add(meter) for meter in meters(EU868._replace(margin_db=15))]
    control("--write").play(ours + under_adr, 60, others=under_adr)
    sent, rival = ([x for meter in each for x in meter.uplinks] for each in (ours, under_adr))
    assert sum(x.delivered for x in sent) >= sum(x.delivered for x in rival)
    assert energy_mj(sent) <= energy_mj(rival)
