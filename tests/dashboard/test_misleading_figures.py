"""Figures that would tell an operator something untrue if they were shown as they are stored."""

import re

from playwright.sync_api import expect

from tests.dashboard.pages import part
from tests.support.api import Device, ok


def test_delivery_is_an_upper_bound_if_failures_come_as_rewards_of_0(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register(group=name)
    ok(device.report(device.decide(), 1, 0.1))
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    delivery = part(page, "delivery")
    expect(delivery).to_contain_text(re.compile("^100.0% There is no earlier week"))
    ok(device.report(device.decide(), 0, 0.1))
    expect(delivery).to_contain_text("At most 100.0%")
    expect(delivery).to_contain_text("as a reward of 0")


def test_reports_that_answer_no_decision_count_as_delivered(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register(group=name)
    device.decide(last={"reward": 1, "cost": 1, "level": 1, "lost": 3, "excused": 5})
    assert device.get()["feedbacks"] == 0
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    figure = re.compile("^25.0% .* 1 arrived and 3 lost, with 5 excused")
    expect(part(page, "delivery")).to_contain_text(figure)
    expect(part(page, "rows")).to_contain_text("25.0% 5 excused")
    page.get_by_role("link", name=name).first.click()
    expect(part(page, "delivered")).to_have_text("25.0% 3 lost, 5 excused")


def test_a_corrected_unit_replaces_the_old_one(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register(group=name, cost_unit="mj")
    ok(device.report(device.decide(), 1, 2))
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    expect(part(page, "cost")).to_contain_text("2 mj")
    ok(device.put(cost_unit="mJ"))
    expect(part(page, "cost")).to_contain_text("2 mJ")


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
