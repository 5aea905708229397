"""What the dashboard says, and offers, when a device does badly."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import part, peaks
from tests.support.api import LEVELS, Device, batch, ok
from tests.support.database import execute
from tests.support.service import Service


def play(device, rewards, cap=2, cost=0.1):
    for reward in rewards:
        ok(device.report(device.decide(cap), reward, cost))


@pytest.mark.slow
def test_the_fleet_page_says_which_devices_are_bad_and_why(page, sqlite_url):
    with Service(sqlite_url) as service:
        http = service.http
        Device(http, "sound").register().play([2] * 20)
        Device(http, "starved").register(costs=LEVELS).play([0.01] * 12)
        play(Device(http, "greedy").register(policy="ucb1"), [1] * 20, cost=3)
        play(Device(http, "collapsed").register(), [1] * 20 + [0] * 100)
        play(Device(http, "dead").register(), [0] * 100)
        Device(http, "mute").register().play([2] * 12)
        batch(http, "/decide", [{"device_id": "mute", "cap": 2}] * 200)

        page.goto(service.url)
        reasons = part(page, "flaggedList").locator("> li")
        expect(reasons).to_contain_text(["Unanswered 1 device", "Over its cap 2", "No reward 2"])
        expect(reasons.get_by_role("listitem")).to_contain_text(
            [
                "mute: It asks for levels",
                "greedy: 100.0% of its recent costs broke the cap",
                "allowed. No level has fitted for",
                "collapsed: Its reward has collapsed.",
                "dead: It has never had any reward.",
            ]
        )
        expect(reasons.locator(".advice")).to_contain_text(["Check"] * 3)
        expect(reasons.get_by_role("button")).to_have_count(0)

        for number in range(4):
            play(Device(http, f"weak-{number}").register(costs=LEVELS), [1] * 10, 0.01, None)
        page.get_by_role("button", name="List all 4").click()
        expect(part(page, "rows").get_by_role("row")).to_contain_text(["No level fits"] * 4)
        expect(part(page, "rows").get_by_role("row")).to_have_count(4)
        part(page, "flaggedList").get_by_role("link", name="collapsed").click()
        expect(part(page, "reason")).to_contain_text("Its reward has collapsed. Check its antenna")
        play(Device(http, "collapsed"), [1] * 30)
        expect(part(page, "reason")).to_be_hidden()


def test_the_table_has_the_last_level_the_recent_reward_and_when_it_was_heard(
    page, sqlite_service, name
):
    heard = Device(sqlite_service.http, f"{name}-heard").register()
    Device(sqlite_service.http, f"{name}-silent").register()
    ok(heard.report(heard.decide(), reward=25_000, level=0.7))
    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(hours=3, minutes=30))
    page.goto(f"{sqlite_service.url}/#/?prefix={name}")
    expect(part(page, "rows").get_by_role("row")).to_have_count(2)
    headings = page.locator("th").all_text_contents()
    for heading, texts in [
        ("Last level", ["0.7", "–"]),
        ("Recent reward", ["25K", "–"]),
        ("Last heard", ["3 hr. ago", "never"]),
    ]:
        expect(page.locator(f"td:nth-child({headings.index(heading) + 1})")).to_have_text(texts)


@pytest.mark.parametrize(
    ("rewards", "wild"),
    [
        ([3, 5] * 10 + [65535, -1e30, 4], ["65.54K", "-1E30"]),
        ([0, 1, 1, 1, 9999] * 4, ["9,999"] * 4),
        ([0] * 30 + [1e6], []),
    ],
)
def test_wild_rewards_do_not_flatten_the_plot(page, sqlite_service, name, rewards, wild):
    play(Device(sqlite_service.http, name).register(), rewards)
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    chart = part(page, "rewardChart")
    expect(chart.locator(".dot")).to_have_count(len(rewards) - len(wild))
    expect(chart.locator(".wild")).to_have_text([f"{each}, off the scale" for each in wild])
    dots = peaks(chart, ".dot")
    assert max(dots) - min(dots) > chart.bounding_box()["height"] / 2
    [mean] = peaks(chart, ".mean")
    assert mean >= min(dots)


def test_a_reset_is_confirmed_first_and_a_refusal_is_shown(page, sqlite_service, device):
    def knows():
        return any(arm["mean_reward"] is not None for arm in device.get()["arms"])

    page.goto(f"{sqlite_service.url}/#/devices/{device.name}")
    ask, dialog = page.get_by_role("button", name="Reset…"), page.get_by_role("dialog")
    ask.click()
    expect(dialog).to_contain_text(f"Reset {device.name}?")
    page.keyboard.press("Enter")
    expect(dialog).to_have_count(0)
    assert knows()

    ask.click()
    dialog.get_by_role("button", name="Reset").click()
    expect(dialog).to_have_count(0)
    assert not knows()
    expect(part(page, "reward")).to_contain_text("–")
    expect(part(page, "rounds")).to_contain_text("13")

    ask.click()
    sqlite_service.http.delete(device.path)
    dialog.get_by_role("button", name="Reset").click()
    expect(dialog.get_by_role("alert")).to_contain_text(device.name)


def test_a_damaged_device_is_named_and_can_be_exported_and_deleted(page, sqlite_service, device):
    damage = f"UPDATE devices SET settings = '{{' WHERE device_id = '{device.name}'"
    execute(sqlite_service.database_url, damage)
    page.goto(f"{sqlite_service.url}/#/?prefix={device.name}")
    expect(part(page, "damagedList")).to_contain_text(device.name)
    expect(part(page, "nothing")).to_be_hidden()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download log").click()
    assert len(download.value.path().read_text().splitlines()) == 1 + 13
    page.get_by_role("button", name="Delete…").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(part(page, "damaged")).to_be_hidden()
    device.register()
