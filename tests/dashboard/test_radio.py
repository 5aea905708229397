"""What the dashboard shows of a radio's margins and lost packets."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import ends, heights, part
from tests.support.api import Device


def hear(device, **packet):
    device.decide(30, last={"reward": 1, "cost": 25.5, "level": 14, **packet})


@pytest.mark.parametrize("missing_reward", [None, -50])
@pytest.mark.parametrize(("lost", "delivered"), [(5, 15 / 20), (1_000_000, 1 / 20)])
def test_lost_packets_are_counted_and_lower_the_mean_reward(
    page, sqlite_service, name, missing_reward, lost, delivered
):
    device = Device(sqlite_service.http, name)
    device.register([2, 8, 14], rounds_per_change=20, missing_reward=missing_reward)
    for gap in [0] * 20 + [lost]:
        hear(device, lost=gap)
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    expect(part(page, "delivered")).to_contain_text(f" {lost:,} lost")
    expect(part(page, "settings")).to_contain_text("rounds per change 20")

    chart = part(page, "rewardChart")
    expect(chart.locator(".loss")).to_have_text([f"{lost:,} lost"])
    top, bottom = heights(chart, ".dot")[0], heights(chart, ".loss")[0]
    [mean] = ends(chart, ".mean")
    assert (bottom - mean) / (bottom - top) == pytest.approx(delivered, abs=0.01)


def test_margins_are_plotted_once_there_are_any(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register([2, 8, 14])
    hear(device)
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    expect(part(page, "delivered")).to_contain_text(" 0 lost")
    expect(part(page, "margins")).to_be_hidden()

    for margin_db in [0, -1, 1, 1, 1, 1, None, 30, -999]:
        hear(device, margin_db=margin_db)
    chart = part(page, "marginChart")
    expect(chart.locator(".wild")).to_have_text(["-999, off the scale"])
    expect(chart.locator(".dot")).to_have_count(7)
    zero, below, above, *_, best = heights(chart, ".dot")
    assert best < above < zero < below
    assert heights(chart, ".cap") == [pytest.approx(zero, abs=0.1)]
    assert below - best > chart.bounding_box()["height"] / 2


def test_a_missed_command_shows_the_level_used_instead(page, sqlite_service, name):
    device = Device(sqlite_service.http, name).register([2, 8, 14])
    device.decide(30, allowed_levels=[14])
    device.decide(30, allowed_levels=[2], last={"reward": 1, "cost": 25.5, "level": 14})
    hear(device)
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    chart = part(page, "levelChart")
    expect(chart.locator(".ring")).to_have_count(1)
    top = min(heights(chart, ".dot"))
    assert heights(chart, ".ring") == [pytest.approx(top, abs=0.1)]


def test_the_latest_decision_is_not_counted_as_unanswered(page, sqlite_service, name):
    def shows(rounds, unanswered):
        page.reload()
        expect(part(page, "rounds")).to_have_text(str(rounds))
        expect(part(page, "unanswered")).to_have_text(f"{unanswered} and 0 timed out")

    device = Device(sqlite_service.http, name).register([2, 8, 14])
    hear(device)
    hear(device)
    page.goto(f"{sqlite_service.url}/#/devices/{name}")
    shows(rounds=2, unanswered=0)
    latest = device.decide(30)
    shows(rounds=3, unanswered=1)
    device.report(latest)
    shows(rounds=3, unanswered=1)
