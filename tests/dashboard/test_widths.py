"""Names and sentences stay readable on screens narrower than a desktop's."""

from playwright.sync_api import expect

from tests.dashboard.pages import part, unfold
from tests.support.api import Device, ok


def test_a_name_is_not_broken_up_on_a_tablet_that_shows_every_figure(page, sqlite_service, name):
    own = {"name": "Greenhouse", "group": name, "policy": "epsilon-greedy", "cost_unit": "mJ"}
    device = Device(sqlite_service.http, name).register(target_reward=0.95, **own)
    ok(device.report(device.decide(0.1), 1, 0.5091))
    page.set_viewport_size({"width": 1024, "height": 768})
    page.goto(f"{sqlite_service.url}/#/?group={name}")
    link = part(page, "rows").get_by_role("link", name="Greenhouse")
    expect(link).to_be_visible()
    assert link.evaluate("link => link.getClientRects().length") == 1
    assert page.evaluate("document.documentElement.scrollWidth") == 1024


def test_a_levels_reason_takes_a_phones_whole_width(page, sqlite_service, device):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{sqlite_service.url}/#/devices/{device.name}")
    unfold(page)
    reason = part(page, "arms").locator("td:last-child").first
    expect(reason).to_be_visible()
    assert reason.bounding_box()["width"] > 280
