import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.api import Device, ok
from tests.support.machine import PATIENCE_S, program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a breach of the CSP, or a request to any other host."""
    faults = []
    with browser.new_context() as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
        page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
        yield page
    assert faults == []


@pytest.fixture
def device(sqlite_service, name):
    """Trained, with one violation."""
    device = Device(sqlite_service.http, name).register()
    device.play([2] * 12)
    ok(device.report(device.decide(0.5, request_id="<img src=x onerror=alert(1)>"), 0.4, 50))
    return device
