"""Ordinary situations in which a controller could harm a device."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.chirpstack.bands import AS923, AU915, EU433, EU868, US915, airtime_s
from tests.chirpstack.controller import PLUGIN, SELECTED, heard
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading, losing, steady
from tests.chirpstack.servers import OWN_ADR
from tests.chirpstack.sides import real_only
from tests.support.api import Device

pytestmark = pytest.mark.slow


def delivery(uplinks):
    return sum(uplink.delivered for uplink in uplinks) / len(uplinks)


class TestRefusals:
    def test_an_old_device_is_asked_only_for_the_indices_of_its_version(self, network, control):
        devices = [
            network.add_tagged(EndDevice(steady(35), band, power_indices=indices), version=version)
            for band, version, indices in [
                (EU868, ("1_0_2", "A"), range(6)),
                (US915, ("1_0_2", "B"), range(11)),
            ]
        ]
        control("--write", "--uplinks-per-change", 2).play(devices, 45)
        assert [(x.power_index, x.refused) for x in devices] == [(5, []), (10, [])]

    def test_a_refused_power_is_not_asked_for_again_and_control_goes_on(self, network, control):
        device = network.add_tagged(EndDevice(steady(25), power_indices=range(6)))
        controller = control("--write", "--uplinks-per-change", 5)
        controller.play([device], 30)
        controller.kill()
        controller.start()
        controller.play([device], 30)
        # It refused index 6 while at 3. The limit is put halfway, so that it refuses no second one.
        assert (device.power_index, device.refused) == (4, [(5, 6)])
        assert f"WARNING {device.eui} refused DR5/" in controller.output
        device.link = fading(10, 2, seed=1)
        controller.play([device], 40)
        assert device.power_index < 4
        assert delivery(device.uplinks[-15:]) > 0.9
        assert controller.credits[device.eui] == heard(device)

    def test_a_device_that_refuses_index_0_still_gets_slower_rates(self, network, control):
        device = network.add_tagged(EndDevice(steady(18), power_indices=range(1, 8)))
        controller = control("--write", "--uplinks-per-change", 3, "--target-delivery", 0.99)
        controller.play([device], 5)
        for margin_db in (12, 9, 6, 4, 2, 0, 0):
            device.link = fading(margin_db, 1.5, seed=3)
            controller.play([device], 15)
        assert device.sf > 7
        assert device.power_index == 1
        assert delivery(device.uplinks[-10:]) >= 0.8
        assert controller.output.count(f"{device.eui} refused") == 1

    def test_a_lapsed_choice_brings_a_device_that_refuses_index_0_to_index_1(
        self, network, control
    ):
        device = network.add_tagged(EndDevice(steady(25), power_indices=range(1, 8)))
        controller = control("--write", "--lease", 24)
        controller.play([device], 12)
        controller.kill()
        for _ in range(40):
            network.play_round([device])
        assert (device.power_index, device.repeats, device.refused) == (1, 1, [(5, 0)])

    def test_a_refusal_whose_answer_is_lost_is_still_found(self, network, control):
        device = network.add_tagged(EndDevice(steady(25), power_indices=range(6)))
        controller = control("--write", "--uplinks-per-change", 5)
        while not device.refused:
            controller.play([device], 1)
        device.link = losing({len(device.uplinks)}, 25)
        controller.play([device], 25)
        assert (device.power_index, len(device.refused)) == (4, 2)
        assert controller.credits[device.eui][-15:] == heard(device)[-15:]

    def test_a_choice_that_never_arrives_is_reported(self, network, control):
        device = network.add_tagged(EndDevice(steady(25)))
        controller = control("--write")
        controller.play([device], 3)
        device.receive = lambda _: None
        controller.play([device], 20)
        assert re.search(f"WARNING {device.eui}: DR5/. has not arrived", controller.output)
        del device.receive
        before = device.power_index
        controller.play([device], 25)
        assert device.power_index > before


@pytest.mark.parametrize(("options", "least"), [([], 0.8), (["--target-delivery", 0.95], 0.9)])
def test_a_battery_target_that_cannot_be_met_silences_no_device(
    network, learner, control, options, least
):
    until = (datetime.now(UTC) + timedelta(days=3650)).isoformat()
    tags = {"budgeted_ucb_battery_mah": "100", "budgeted_ucb_battery_until": until}
    device = network.add_tagged(EndDevice(fading(-4, 2, seed=1), first_rate=0), tags)
    controller = control("--write", *options)
    controller.play([device], 70)
    assert delivery(device.uplinks[20:]) >= least
    learned = Device(learner.http, device.eui).get()
    assert learned["attention"] == "battery_short"
    left = datetime.fromisoformat(learned["battery_ends_at"]) - datetime.now(UTC)
    # 1,188 J, at 17 to 125 mJ every ten minutes.
    assert 65 <= left.days <= 480


def test_the_slowest_rate_keeps_long_downlinks_possible(network, control):
    free = network.add_tagged(EndDevice(fading(0, 3, seed=4)))
    held = network.add_tagged(EndDevice(fading(0, 3, seed=4)), {"budgeted_ucb_slowest_dr": "4"})
    strong = network.add_tagged(EndDevice(steady(25)), {"budgeted_ucb_least_power_dbm": "8"})
    controller = control("--write", "--target-delivery", 0.99, "--uplinks-per-change", 5)
    controller.play([free, held, strong], 50)
    assert max(x.sf for x in free.uplinks) > max(x.sf for x in held.uplinks) == 8
    assert max(x.power_index for x in strong.uplinks) == 4
    assert controller.output.count("downlinks carry only 115 bytes") == 1
    network.console.enqueue(held, bytes(120))
    controller.play([held], 6)
    assert held.received == [bytes(120)]


def test_a_weak_device_is_never_asked_to_break_the_dwell_limit(network, control):
    devices = [
        network.add_tagged(EndDevice(fading(-4, 3, seed=5), band, size, 3))
        for band in (AU915, AS923)
        for size in (5, 20)
    ]
    control("--write", "--energy-price", 0).play(devices, 70)
    assert [max(x.sf for x in device.uplinks) for device in devices] == [10, 9, 10, 9]
    assert not any(device.refused or device.unsent_readings for device in devices)


@real_only
def test_devices_that_we_do_not_control_get_exactly_chirpstacks_own_adr(network, control):
    def twins(link, band=EU868, selected=False, **traits):
        tags = SELECTED if selected else {}
        first, second = (EndDevice(link, band, **traits) for _ in range(2))
        return network.add(first, PLUGIN, tags=tags), network.add(second, OWN_ADR)

    unselected = [
        *(twins(fading(mean_db, 7, mean_db), first_rate=0) for mean_db in (0, 6, 12, 24)),
        *(twins(fading(12, 6, seed=1), band, first_rate=2) for band in (US915, AU915, AS923)),
        twins(fading(8, 6, seed=3), confirms=True),
        twins(lambda n: 25 if n < 30 else 16 + n % 3, power_indices=range(7)),
    ]
    unsupported = twins(fading(14, 5, seed=2), EU433, selected=True, first_rate=0)
    pairs = [*unselected, unsupported]
    devices = [device for pair in pairs for device in pair]
    controller = control("--write")
    controller.play(devices, 90, others=set(devices) - {unsupported[0]})
    for under_plugin, under_adr in pairs:
        assert under_plugin.uplinks == under_adr.uplinks
        assert not network.console.read(under_plugin).device.variables
    assert {command[2] for device in devices for command in device.commands} == {1, 2, 3}
    assert "'EU433' is not supported" in controller.output


def test_a_dry_run_gives_a_true_energy_or_none(network, control):
    settled, lowered = (network.add(EndDevice(steady(25)), tags=SELECTED) for _ in range(2))
    for _ in range(45):
        network.play_round([settled])
    while lowered.power_index < 7:
        network.play_round([lowered])
    controller = control()
    controller.play([settled, lowered], 4)
    controller.close()
    assert f"{settled.eui}: 4 heard, 0 lost, 1 changed; its power is unknown" in controller.output
    assert re.search(f"{lowered.eui}: 4 heard.* 2.00 mJ an uplink as sent", controller.output)


def test_a_dry_run_counts_repeats(network, control):
    device = network.add(EndDevice(losing(set(range(3, 60, 3)), 11)), tags=SELECTED)
    controller = control()
    controller.play([device], 36)
    assert controller.credits[device.eui] == heard(device)
    assert max(credit.repeats for credit in controller.credits[device.eui]) == 3


def test_no_rate_breaks_the_duty_cycle(network, control):
    device = EndDevice(fading(-1, 4, seed=6), payload_bytes=40, first_rate=3, interval_s=60)
    control("--write", "--energy-price", 0).play([network.add_tagged(device, interval_s=60)], 50)
    assert max(x.repeats * airtime_s(x.size, x.sf) for x in device.uplinks) <= 0.6
    assert device.unsent_readings == 0


def test_a_rate_leaves_room_for_the_answer_to_our_command(network, control):
    full, roomy = (EndDevice(fading(-2, 3, seed=7), EU868, size, 3) for size in (51, 45))
    control("--write", "--energy-price", 0).play([network.add_tagged(x) for x in (full, roomy)], 50)
    assert max(x.sf for x in roomy.uplinks) > max(x.sf for x in full.uplinks) == 9
    assert full.unsent_readings == roomy.unsent_readings == 0


STAYS_UP = pytest.mark.xfail(
    reason="With a target and a steady 7 dB to spare, it is still at full power after 25 frames.",
    strict=True,
)


@pytest.mark.parametrize("margin_db", [9, pytest.param(7, marks=STAYS_UP)])
def test_the_first_step_below_us915s_limit_takes_one_downlink(network, control, margin_db):
    device = network.add_tagged(EndDevice(steady(margin_db), US915))
    control("--write", "--target-delivery", 0.9).play([device], 25)
    assert device.commands[0][1] in (6, 7)
    assert delivery(device.uplinks) == 1


def test_free_energy_still_buys_no_rate_that_delivers_no_more(network, control):
    device = network.add_tagged(EndDevice(fading(3, 3, seed=8)))
    control("--write", "--energy-price", 0).play([device], 100)
    assert max(uplink.sf for uplink in device.uplinks) <= 10
    assert delivery(device.uplinks[30:]) >= 0.95
