"""Weeks, cohorts, batteries, the report, and why a device has its level."""

import csv
import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.dashboard.pages import part
from tests.support.api import Device, batch, ok

MARKUP = "<img src=x>"
RADIO = {"costs": [10, 20, 40], "level_names": ["low", "mid", "high"], "cost_unit": "mJ"}


def enrol(http, group, cohort, cost, lost, numbers=range(5)):
    """Each device reports once, and costs 1 more than the one before."""
    names = {f"{group}-{cohort}-{number}": cost + number for number in numbers}
    own = {"levels": [1], "group": group, "cohort": cohort, "cost_unit": "mJ"}
    batch(http, "/devices", [{"device_id": name, **own} for name in names])
    last = {"reward": 1, "level": 1, "lost": lost}
    calls = [{"device_id": n, "cap": 99, "last": {**last, "cost": c}} for n, c in names.items()]
    batch(http, "/decide", calls)


def test_this_week_is_the_last_seven_days_and_last_week_the_seven_before(page, sqlite_service):
    now = datetime.now(UTC)
    days = [(14, 1, 999, 0, 1), (13, 40, 10, 0, 800), (7, 40, 10, 0, 800), (6, 90, 10, 30, 1350)]
    fields = ["heard", "lost", "excused", "total_cost"]
    items = [
        {"day": f"{now - timedelta(ago):%Y-%m-%d}", **dict(zip(fields, sums, strict=True))}
        for ago, *sums in days
    ]
    page.clock.set_fixed_time(now)
    page.route("**/fleet/history*", lambda r: r.fulfill(json={"items": items, "cohorts": []}))
    page.goto(f"{sqlite_service.url}/#/?group=unused")
    expect(part(page, "delivery")).to_have_text(
        "90.0% Up 10.0 points from 80.0% last week. 90 arrived and 10 lost, with 30 excused."
    )
    expect(part(page, "cost")).to_have_text("15 Down 25.0% from 20 last week.")
    expect(part(page, "dailyCost").locator(".dot")).to_have_count(4)
    expect(part(page, "dailyDelivery").locator(".ring")).to_have_text(
        ["30 excused, apart from 10 lost"]
    )


def test_cohorts_get_a_verdict_that_the_printed_report_repeats(page, sqlite_service, name):
    for cohort, cost, lost in [
        ("control", 20, 0),
        ("pilot", 10, 0),
        ("same", 20, 0),
        ("weak", 5, 1),
    ]:
        enrol(sqlite_service.http, name, cohort, cost, lost)
    enrol(sqlite_service.http, name, "small", 1, 0, range(2))
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    verdict = part(page, "verdict")
    expect(verdict).to_contain_text("the last 7 days, pilot is better on cost: ")
    expect(verdict).to_contain_text("10 mJ less (95% interval: 12.8 mJ less to 7.2")
    for cohort, said in [
        ("same", "neither is clearly better"),
        ("small", "too early to say"),
        ("weak", "weak is better on cost but control is better on delivery"),
    ]:
        part(page, "cohort").select_option(cohort)
        expect(verdict).to_contain_text(said)

    page.get_by_role("link", name="Report to print").click()
    page.emulate_media(media="print", color_scheme="dark")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Report on group {name}")
    expect(part(page, "dated")).to_contain_text(re.compile(r"Made on \d+ \w+ 20\d\d\."))
    expect(verdict).to_contain_text("weak is better on cost but")
    expect(part(page, "dayRows").get_by_role("cell")).to_contain_text(["81.5%", "22", "5", "0"])
    expect(page.locator("header, button, select").locator("visible=true")).to_have_count(0)
    expect(page.locator("body")).to_have_css("color", "rgb(24, 32, 44)")


def test_the_list_sorts_exports_retires_and_restores(page, sqlite_service, name):
    enrol(sqlite_service.http, name, "a", 1, 0, range(3))
    first, second, third = (f"{name}-a-{number}" for number in range(3))
    names = part(page, "rows").locator("td:nth-child(2)")
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    page.get_by_label("Sort").select_option("Dearest packets")
    expect(names).to_have_text([third, second, first])
    for each in (first, third):
        page.get_by_label(f"Select {each}").check()
    page.get_by_role("button", name="Retire").click()
    expect(part(page, "ticked")).to_have_text("0 devices selected")
    page.get_by_label("State").select_option("Retired")
    page.reload()
    expect(names).to_have_text([third, first])
    with page.expect_download() as download:
        page.get_by_role("button", name="Export CSV").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [row["device_id"] for row in rows] == [third, first]
    page.get_by_label("Select all").check()
    page.get_by_role("button", name="Restore").click()
    expect(part(page, "nothing")).to_be_visible()


def test_a_device_shows_its_battery_and_note_and_is_retired_and_deleted(page, sqlite_service, name):
    own = {"battery_capacity": 100, "battery_until": "2999-01-31", "report_interval_s": 86_400}
    device = Device(sqlite_service.http, name).register(note=MARKUP, **own)
    ok(device.report(device.decide(99), 1, 25))
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    ends = datetime.fromisoformat(device.get()["battery_ends_at"])
    battery = rf"^{ends.day} {ends:%b}t? {ends.year} 75% is left. It should last to 31 Jan 2999"
    expect(part(page, "battery")).to_contain_text(re.compile(battery))
    expect(part(page, "state")).to_have_text("Battery short")
    expect(part(page, "note")).to_have_text(f"Note: {MARKUP}")
    page.get_by_role("button", name="Retire").click()
    expect(part(page, "state")).to_have_text("Retired")
    page.get_by_role("button", name="Restore").click()
    expect(part(page, "state")).to_have_text("Battery short")
    page.get_by_role("button", name="Delete…").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Fleet")
    assert sqlite_service.http.get(device.path).status_code == 404


def test_why_names_the_neighbours_and_blames_the_cap_only_if_it_binds(page, sqlite_service, name):
    def why(cap, **limits):
        device.decide(cap, **limits)
        page.reload()
        return expect(part(page, "whyLevel"))

    device = Device(sqlite_service.http, name).register([1, 2, 3], initial_budget=0, **RADIO)
    for level, cost, lost in [(1, 10, 3), (2, 20, 1), (3, 40, 0)] * 15:
        ok(device.report(device.decide(99, allowed_levels=[level]), 1, cost, lost=lost))
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    why(25).to_have_text(
        re.compile(
            r"^At mid it should deliver [\d.]+% for 20 mJ; low would save 10 mJ and lose [\d.]+ "
            r"points, while high would gain [\d.]+ points for 20 mJ more\. "
            r"Its cap of 25 mJ holds it back: raise the cap, and it would use high\.$"
        )
    )
    why(25, allowed_levels=[1, 2]).to_have_text(
        re.compile(r"^At mid.*no dearer level is allowed.$")
    )
    why(99).to_have_text(re.compile(r"^At high.*no dearer level is on offer.$"))
