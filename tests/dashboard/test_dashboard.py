import subprocess

from playwright.sync_api import expect

from tests.dashboard.pages import part, unfold
from tests.support.api import LEVELS, Device, batch, ok
from tests.support.machine import program
from tests.support.service import Service


def test_a_newcomer_gives_a_key_and_registers_a_device(page, sqlite_url):
    with Service(sqlite_url, admin_keys="admin", gateway_keys="gateway") as service:
        page.goto(service.url)
        for key, reply in [("wrong", "not known"), ("gateway", "Use an admin key")]:
            page.get_by_label("Admin key").fill(key)
            page.keyboard.press("Enter")
            expect(part(page, "refusal")).to_contain_text(reply)
        page.get_by_label("Admin key").fill("admin")
        page.keyboard.press("Enter")

        expect(page.get_by_text("No devices yet")).to_be_visible()
        program("curl")
        example = part(page, "example").inner_text()
        subprocess.run(f"ADMIN_KEY=admin; {example}", shell=True, check=True, capture_output=True)
        page.get_by_role("link", name="pump-7").click()
        expect(part(page, "costChart")).to_contain_text("No decisions yet")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download log").click()
        assert download.value.path().read_text().startswith("decision_id,")

        service.kill()
        expect(page.get_by_role("alert")).to_contain_text("not answering")
        service.start()
        expect(page.get_by_role("status")).to_have_text("Live")
        page.get_by_role("button", name="Forget key").click()
        expect(page.get_by_label("Admin key")).to_be_focused()


def test_the_fleet_is_searched_paged_and_filtered(page, sqlite_service, name):
    http, names = sqlite_service.http, [f"{name}-{number:02}" for number in range(30)]
    batch(http, "/devices", [{"device_id": each, "levels": LEVELS} for each in names])
    Device(http, names[27]).play([0.01] * 10)
    links = page.locator("tbody a")

    page.goto(sqlite_service.url)
    page.get_by_label("Find").fill(name)
    expect(links).to_have_text(names[:25])
    page.get_by_role("button", name="Next").click()
    expect(links).to_have_text(names[25:])
    page.get_by_label("State").select_option("Needs attention")
    expect(links).to_have_text([names[27]])
    expect(part(page, "attentionCount")).to_contain_text(
        f"of {ok(http.get('/fleet'))['devices']:,}"
    )
    links.click()
    page.get_by_role("link", name="← Fleet").click()
    expect(links).to_have_text([names[27]])


def test_live_updates_leave_the_keyboard_where_it_was(page, sqlite_service, device):
    page.goto(f"{sqlite_service.url}/#/?prefix={device.name}")
    link = part(page, "rows").get_by_role("link", name=device.name)
    expect(link).to_be_visible()
    link.focus()
    ok(device.report(device.decide(), excused=17))
    expect(part(page, "rows")).to_contain_text("17 excused")
    expect(link).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name=device.name)).to_be_focused()


def test_a_device_shows_its_history_and_explains_any_cap(page, sqlite_service, device):
    page.goto(f"{sqlite_service.url}/#/devices/{device.name}")
    expect(page.locator("[data-part=costChart] .dot")).to_have_count(12)
    expect(page.locator("[data-part=costChart] .violation")).to_have_count(1)
    expect(page.locator("[data-part=levelChart] .dot")).to_have_count(13)
    expect(page.locator("[data-part=budgetChart] .line")).to_have_count(2)
    expect(part(page, "arms")).to_be_hidden()
    unfold(page)
    expect(part(page, "arms").get_by_role("row")).to_have_count(4)
    for cap, answer in [("0.75", "Level 0.7 safe"), ("0.01", "Level 0.1 fallback"), ("", "Type")]:
        page.get_by_label("What if the cap were").fill(cap)
        expect(part(page, "answer")).to_contain_text(answer)
    assert device.get()["rounds"] == 13


def test_it_fits_a_phone_in_light_and_dark(page, sqlite_service, name):
    device = Device(sqlite_service.http, name.ljust(128, "x"))
    device.register(name="W" * 128, level_names=["W" * 32] * 4, cost_unit="W" * 16)
    device.play([1e30, -1e30, 0.5])
    page.set_viewport_size({"width": 360, "height": 740})
    backgrounds = set()
    for scheme, view in [("light", "?prefix="), ("dark", "devices/")]:
        page.emulate_media(color_scheme=scheme)
        page.goto(f"{sqlite_service.url}/#/{view}{device.name}")
        expect(page.locator("tbody tr, [data-part=whyLevel] bdi").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2


def test_text_from_the_address_stays_text(page, sqlite_service):
    response = page.goto(f"{sqlite_service.url}/#/devices/<img/src=x/onerror=alert(1)>")
    assert "script-src 'self';" in response.headers["content-security-policy"]
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_contain_text("onerror")
    expect(page.locator("main img")).to_have_count(0)


def test_the_api_docs_work_offline(page, sqlite_service):
    page.goto(f"{sqlite_service.url}/docs")
    page.get_by_text("/healthz").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
