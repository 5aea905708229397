"""Figures that would tell an operator something untrue if they were shown as they are stored."""

from playwright.sync_api import expect

from tests.dashboard.pages import part
from tests.support.api import Device, ok


def test_delivery_is_an_upper_bound_if_failures_come_as_rewards_of_0(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register(group=name)
    ok(device.report(device.decide(), 1, 0.1))
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    delivery = part(page, "delivery")
    expect(delivery).to_have_text("100.0% Of 1 packet so far, gateways reported 0 as lost.")
    ok(device.report(device.decide(), 0, 0.1))
    expect(delivery).to_contain_text("At most 100.0%")
    expect(delivery).to_contain_text("as a reward of 0")


def test_a_corrected_unit_replaces_the_old_one(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register(group=name, cost_unit="mj")
    ok(device.report(device.decide(), 1, 2))
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    expect(part(page, "cost")).to_contain_text("2 mj in all")
    ok(device.put(cost_unit="mJ"))
    expect(part(page, "cost")).to_contain_text("2 mJ in all")


def test_a_target_just_under_all_packets_is_not_rounded_up(page, sqlite_service, name):
    Device(sqlite_service.http, name).register(target_reward=0.9999)
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    expect(part(page, "reward")).to_contain_text("Its target is 99.99%.")


def test_measured_costs_show_that_index_0_is_the_highest_power(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register([0, 1], level_names=["16 dBm", "2 dBm"])
    for level, cost in [(0, 40), (1, 10)] * 5:
        ok(device.report(device.decide(50, allowed_levels=[level]), 1, cost))
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    expect(part(page, "cost")).to_contain_text("62.5% of the 40 of its highest level, 16 dBm.")
