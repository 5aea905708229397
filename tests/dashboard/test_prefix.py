"""The pages behind a real nginx that serves them under a prefix, and nothing at its root."""

import pytest
from playwright.sync_api import expect

from budgeted_ucb_client import Client
from tests.support.api import LEVELS
from tests.support.nginx import nginx
from tests.support.service import Service

PREFIXES = ["/ucb/", "/site%201/docs/v1.2/"]


@pytest.fixture(scope="module")
def proxy(empty_database, tmp_path_factory):
    with empty_database("sqlite") as url, Service(url, admin_keys="admin") as service:
        locations = "".join(
            f'location "{prefix.replace("%20", " ")}" {{ proxy_pass {service.url}/; }}'
            for prefix in PREFIXES
        )
        server = f"server {{ listen 8080; location / {{ return 404; }} {locations} }}"
        site = f"access_log off; proxy_buffering off; {server}"
        with nginx(tmp_path_factory.mktemp("nginx"), site) as address:
            yield address


def sign_in(page, url):
    page.goto(url)
    page.get_by_label("Admin key").fill("admin")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text("Live")


@pytest.mark.slow
@pytest.mark.parametrize("prefix", PREFIXES)
def test_the_dashboard_and_the_docs_stay_under_the_prefix(page, proxy, name, prefix):
    root, called = proxy + prefix, []
    with Client(root, api_key="admin") as client:
        client.register(name, LEVELS)
    page.on("request", lambda request: called.append(request.url))

    sign_in(page, root)
    page.get_by_role("link", name=name, exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download log").click()
    assert download.value.path().read_text().startswith("decision_id,")
    page.get_by_role("button", name="Reset…").click()
    with page.expect_response(f"{root}devices/{name}/reset*") as reset:
        page.get_by_role("button", name="Reset", exact=True).click()
    assert reset.value.status == 200

    page.get_by_role("link", name="API", exact=True).click()
    page.get_by_text("/healthz").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_request("**/healthz") as tried:
        page.get_by_role("button", name="Execute").click()
    assert tried.value.url == f"{root}healthz"
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
    expect(page.locator(".curl-command")).to_contain_text(f"{root}healthz")

    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".modal-ux input").fill("admin")
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".close-modal").click()
    register = page.locator(".opblock-put")
    register.locator(".opblock-summary-path").click()
    register.get_by_role("button", name="Try it out").click()
    register.get_by_placeholder("device_id").fill(f"{name}-2")
    with page.expect_response(f"{root}devices/{name}-2") as registered:
        register.get_by_role("button", name="Execute").click()
    assert registered.value.status == 201
    assert [url for url in called if not url.startswith((root, "blob:"))] == []


def test_a_key_is_not_sent_to_another_prefix(page, proxy):
    sign_in(page, proxy + PREFIXES[0])
    with page.expect_request(lambda request: request.resource_type == "fetch") as first:
        page.goto(proxy + PREFIXES[1])
    assert "authorization" not in first.value.all_headers()
