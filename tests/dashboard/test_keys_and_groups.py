import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import part
from tests.support.api import Device, ok
from tests.support.database import execute
from tests.support.service import Service


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """Each site has a device that needs attention."""
    url = f"sqlite:///{tmp_path_factory.mktemp('sites')}/sites.db"
    with Service(url, admin_keys="admin") as service:
        service.http.headers["Authorization"] = "Bearer admin"
        for name, group, cap in [
            ("fan", "south", 0.01),
            ("loose", None, 2),
            ("pump", "north", 2),
            ("valve", "north", 0.01),
        ]:
            Device(service.http, name).register(group=group).play([cap] * 10)
        Device(service.http, "wreck").register()
        execute(url, "UPDATE devices SET settings = '{' WHERE device_id = 'wreck'")
        yield service


def enter(page, sites, role, group=None, address=""):
    made = sites.http.post("/keys", json={"name": "screen", "role": role, "group": group})
    page.goto(f"{sites.url}/{address}")
    page.get_by_label("Viewer or admin key").fill(ok(made, 201)["key"])
    page.keyboard.press("Enter")


def test_a_viewer_reads_everything_and_is_offered_no_change(page, sites):
    enter(page, sites, "viewer")
    expect(page.get_by_text("Read only")).to_be_visible()
    expect(part(page, "flaggedList").get_by_role("link")).to_have_text(["fan", "valve"])
    expect(page.get_by_text("Deleting needs an admin key")).to_be_visible()
    expect(part(page, "damagedList").get_by_role("button")).to_have_text(["Download log"])
    page.get_by_role("link", name="pump").click()
    expect(part(page, "whyLevel")).to_contain_text("level")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download log").click()
    assert len(download.value.path().read_text().splitlines()) == 1 + 10
    expect(page.locator("main").get_by_role("button")).to_have_text(["Download log"])

    page.get_by_role("button", name="Forget key").click()
    enter(page, sites, "admin", address="#/devices/pump")
    expect(part(page, "reset")).to_be_visible()
    expect(page.get_by_text("Read only")).to_be_hidden()


def test_a_group_narrows_the_list_and_the_figures_and_is_kept_in_the_address(page, sites):
    names = part(page, "rows").locator("td:nth-child(2)")
    enter(page, sites, "viewer")
    groups = part(page, "rows").locator("td:nth-child(3)")
    expect(groups).to_have_text(["south", "–", "north", "north"])
    page.get_by_label("Group").fill("nowhere")
    expect(part(page, "nothing")).to_be_visible()
    page.get_by_label("Group").fill("north")
    expect(page).to_have_url(re.compile("group=north"))
    page.reload()
    expect(names).to_have_text(["pump", "valve"])
    expect(part(page, "attentionCount")).to_have_text("1 of 2 devices")
    expect(part(page, "flaggedList").get_by_role("link")).to_have_text(["valve"])

    page.get_by_label("State").select_option("Needs attention")
    expect(names).to_have_text(["valve"])
    names.get_by_role("link").click()
    page.get_by_role("heading", name="valve").wait_for()
    part(page, "group").get_by_role("link", name="north").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Group north")
    expect(names).to_have_text(["pump", "valve"])


def test_a_misspelled_group_is_explained_and_can_be_mended(page, sites):
    enter(page, sites, "viewer", address="#/?group=no+such!")
    expect(page.locator("#trouble")).to_contain_text("group")
    page.get_by_label("Group").fill("")
    expect(part(page, "rows").locator("tr")).to_have_count(4)
    expect(page.locator("#trouble")).to_be_hidden()
    page.get_by_label("Group").fill("no such!")
    expect(page.locator("#trouble")).to_contain_text("group")
    expect(part(page, "rows").locator("tr")).to_have_count(0)
    expect(part(page, "attentionCount")).to_have_text("–")


def test_a_groups_key_shows_its_group_alone_and_may_retire_but_not_delete(page, sites):
    enter(page, sites, "gateway", "south")
    expect(part(page, "rows").locator("td:nth-child(2)")).to_have_text(["fan"])
    part(page, "rows").get_by_role("link", name="fan").click()
    expect(page.locator("main").get_by_role("button")).to_have_text(["Download log", "Retire"])
    expect(page.get_by_text("Read only")).to_be_hidden()
