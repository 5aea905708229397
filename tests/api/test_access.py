from contextlib import ExitStack

import pytest

from tests.support.api import LEVELS, Device, ok, refused
from tests.support.service import COMMAND, Service

PUBLIC = ["/", "/healthz", "/readyz", "/docs", "/openapi.json", "/static/main.js"]
FOR_ADMINS = [
    ("GET", "/devices"),
    ("GET", "/fleet"),
    ("GET", "/metrics"),
    ("POST", "/devices/batch"),
    ("PUT", "/devices/pump"),
    ("GET", "/devices/pump"),
    ("DELETE", "/devices/pump"),
    ("POST", "/devices/pump/reset"),
    ("GET", "/devices/pump/explain"),
    ("GET", "/devices/pump/decisions"),
]
FOR_GATEWAYS = ["/decide", "/decide/batch", "/feedback", "/feedback/batch"]


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def keyed(request, empty_database):
    with ExitStack() as stack:
        url = stack.enter_context(empty_database(request.param))
        keys = {"admin_keys": "old-admin, new-admin", "gateway_keys": "old-gate,new-gate,"}
        http = stack.enter_context(Service(url, **keys)).http
        ok(http.put("/devices/pump", json={"levels": LEVELS}, headers=bearer("old-admin")), 201)
        yield http


def test_probes_and_pages_need_no_key(keyed):
    assert [keyed.get(path).status_code for path in PUBLIC] == [200] * len(PUBLIC)


def test_everything_else_needs_a_known_key(keyed):
    wrong = ["", "Bearer", "Bearer old", "Bearer OLD-ADMIN", "Basic old-admin", "Bearer é".encode()]
    for method, path in FOR_ADMINS + [("POST", path) for path in FOR_GATEWAYS]:
        for headers in [{}, *({"Authorization": value} for value in wrong)]:
            response = keyed.request(method, path, headers=headers)
            refused(response, 401, "unauthorized")
            assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("key", ["old-gate", "new-gate", "old-admin", "new-admin"])
def test_every_key_may_decide_and_give_feedback(keyed, key):
    decision = ok(keyed.post("/decide", json={"device_id": "pump", "cap": 1}, headers=bearer(key)))
    report = {"decision_id": decision["decision_id"], "reward": 1, "cost": 1}
    ok(keyed.post("/feedback", json=report, headers={"Authorization": f"bearer {key}"}))
    for path in ("/decide/batch", "/feedback/batch"):
        ok(keyed.post(path, json={"items": []}, headers=bearer(key)))


def test_a_gateway_key_may_do_nothing_else(keyed):
    for method, path in FOR_ADMINS:
        refused(keyed.request(method, path, headers=bearer("new-gate")), 403, "forbidden")
    assert ok(keyed.get("/devices/pump", headers=bearer("new-admin")))["levels"] == LEVELS


def test_with_keys_any_host_name_will_do(keyed):
    headers = {"Host": "ucb.example", "Origin": "https://ucb.example", **bearer("new-admin")}
    ok(keyed.get("/fleet", headers=headers))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example", "Origin": "http://localhost.rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
    ],
    ids=str,
)
def test_without_keys_a_web_page_cannot_drive_it(device, http, headers):
    device.register()
    body = {"device_id": device.name, "cap": 1}
    refused(http.post("/decide", json=body, headers=headers), 403, "forbidden")
    refused(http.get(device.path, headers=headers), 403, "forbidden")
    assert device.get()["rounds"] == 0


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1", "[::1]:8000"])
def test_its_own_pages_may_call_it_by_any_loopback_name(http, host):
    ok(http.get("/fleet", headers={"Host": host, "Origin": f"http://{host}"}))


def test_no_auth_opens_other_addresses_but_not_other_sites(sqlite_url):
    command = (*COMMAND, "serve", "--host", "0.0.0.0", "--no-auth")
    with Service(sqlite_url, command=command) as service:
        Device(service.http, "pump").register()
        ok(service.http.get("/fleet", headers={"Host": "ucb.example"}))
        foreign = service.http.get("/fleet", headers={"Origin": "https://elsewhere.example"})
        refused(foreign, 403, "forbidden")
