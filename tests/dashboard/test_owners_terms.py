"""The dashboard speaks of names, labels, units, targets and dates."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import heights, part, unfold
from tests.support.api import Device, ok
from tests.support.database import execute

MARKUP = "<img src=x>"
RADIO = {"costs": [10, 20, 40], "level_names": ["SF7", MARKUP, "SF12"], "cost_unit": "<b>mJ"}


@pytest.fixture
def sensor(sqlite_service, name):
    """It delivers half its packets, at half its highest cost, under a cap far above both."""
    device = Device(sqlite_service.http, name)
    own = {"name": f"Pump {MARKUP}", "group": name, "target_reward": 0.95, "report_interval_s": 600}
    device.register([2, 8, 14], **RADIO, **own)
    for cost in [19, 21] * 10:
        ok(device.report(device.decide(1000, allowed_levels=[8]), 1, cost, lost=1))
    return device


def test_the_fleet_leads_with_delivery_cost_and_attention(page, sqlite_service, sensor):
    page.goto(f"{sqlite_service.url}/#/?group={sensor.name}")
    expect(part(page, "delivery")).to_contain_text("50.0%")
    expect(part(page, "cost")).to_contain_text("20 <b>mJ")
    expect(part(page, "attentionCount")).to_have_text("1 of 1 device")
    expect(part(page, "flaggedList")).to_contain_text(
        f"Below target 1 devicePump {MARKUP}: Lately it delivers 50.0%, against a target of 95.0%"
    )
    headings = ["", "Device", "Group", "Last level", "Delivered", "Lately", "Target"]
    expect(page.locator("th")).to_have_text([*headings, "Cost a packet", "Last heard", "State"])
    expect(page.locator("td")).to_contain_text([MARKUP, MARKUP, "50.0%", "95.0%", "20 <b>mJ"])
    expect(page.locator("main img, main b")).to_have_count(0)

    other = Device(sqlite_service.http, f"{sensor.name}-2")
    other.register(group=sensor.name, cost_unit="W").play([1])
    expect(part(page, "cost")).to_contain_text("– These devices use different units")
    page.get_by_label("Find").fill("PUMP <")
    expect(part(page, "rows").locator("td:nth-child(2)")).to_have_text([f"Pump {MARKUP}"])


def test_the_list_shows_the_level_in_use_and_the_note(page, sqlite_service, name):
    Device(sqlite_service.http, name).register(note=f"Held back {MARKUP}")
    last = {"level": 0.1, "reward": 1, "cost": 0.1}
    body = {"device_id": name, "cap": 9, "allowed_levels": [0.7], "last": last}
    assert sqlite_service.http.post("/decide", json=body).json()["level"] == 0.7
    page.goto(f"{sqlite_service.url}/#/?search={name}")
    expect(page.locator("td:nth-child(2) small")).to_have_text(f"Held back {MARKUP}")
    expect(page.locator("td:nth-child(3)")).to_have_text("0.1")


def test_columns_that_say_nothing_are_left_out(page, sqlite_service, name):
    Device(sqlite_service.http, name).register()
    page.goto(f"{sqlite_service.url}/#/?search={name}")
    expect(page.locator("th")).to_have_text(["", "Device", "Last heard", "State"])


def test_a_device_is_shown_against_its_target_its_interval_and_its_top(
    page, sqlite_service, sensor
):
    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(minutes=35, seconds=20))
    page.goto(f"{sqlite_service.url}/#/devices/{sensor.name}")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Pump {MARKUP}")
    expect(part(page, "reward")).to_have_text("50.0% Its target is 95.0%.")
    expect(part(page, "heard")).to_have_text(
        "35 min. ago It reports every 10 minutes. The next was due 25 min. ago."
    )
    top = ok(sensor.http.get(f"{sensor.path}/explain?cap=1000"))["arms"][-1]["cost"]
    expect(part(page, "cost")).to_contain_text(f"20 <b>mJ That is {20 / top:.1%} of the ")
    expect(part(page, "cost")).to_contain_text("of its highest level, SF12")
    expect(part(page, "levelChart").locator("text")).to_contain_text(["SF12", MARKUP, "SF7"])
    unfold(page)
    expect(part(page, "arms").locator("td:first-child")).to_have_text(RADIO["level_names"])
    expect(page.locator("main img, main b")).to_have_count(0)


def test_a_far_cap_does_not_flatten_the_costs(page, sqlite_service, sensor):
    page.goto(f"{sqlite_service.url}/#/devices/{sensor.name}")
    chart = part(page, "costChart")
    expect(chart).to_contain_text("cap off the scale: 1,000")
    dots = heights(chart, ".dot")
    assert max(dots) - min(dots) > chart.bounding_box()["height"] / 2


def test_charts_can_show_dates(page, sqlite_service, sensor):
    uid = f"(SELECT uid FROM devices WHERE device_id = '{sensor.name}')"
    first_of_march = datetime(2026, 3, 1, tzinfo=UTC).timestamp()
    daily = f"UPDATE decisions SET decided_at = {first_of_march} + round * 86400"
    execute(sqlite_service.database_url, f"{daily} WHERE device_uid = {uid}")
    page.goto(f"{sqlite_service.url}/#/devices/{sensor.name}")
    part(page, "axis").select_option("date")
    for chart in ("rewardChart", "costChart", "levelChart", "budgetChart"):
        expect(part(page, chart)).to_contain_text(re.compile(r"\d Mar"))


def test_a_silent_device_is_not_shown_as_fine(page, sqlite_service, sensor):
    ok(sensor.put([2, 8, 14], report_interval_s=0.01))
    page.goto(f"{sqlite_service.url}/#/devices/{sensor.name}")
    expect(part(page, "state")).to_have_text("Silent")
    expect(part(page, "reason")).to_contain_text(re.compile("was last heard .* Check its battery"))
    expect(part(page, "reward")).to_contain_text("from before it fell silent")
