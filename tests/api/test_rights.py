"""Every route in the OpenAPI document, with every kind of key."""

import pytest

from budgeted_ucb.api.permits import GATEWAY as GATEWAY_KEY
from budgeted_ucb.api.permits import GROUP, VIEWER, Permit
from budgeted_ucb.api.route import Route
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import ForbiddenError
from tests.support.api import LEVELS, Device, ok
from tests.support.keys import ADMIN, GATEWAY, Holder, holder_of, make_key

NO = 403
# What each gets when it calls on a device of the group "own", or on that device's decision. In a
# batch it is the item's status. "Other" is a key of another group.
# fmt: off
EXPECTED = {
    #                                      admin viewer gateway own other
    "POST /decide":                       (200,  NO,    200,    200, 404),
    "POST /feedback":                     (200,  NO,    200,    200, 404),
    "POST /decide/batch":                 (200,  NO,    200,    200, 404),
    "POST /feedback/batch":               (200,  NO,    200,    200, 404),
    "PUT /devices/{device_id}":           (200,  NO,    NO,     200, NO),
    "PATCH /devices/{device_id}":         (200,  NO,    NO,     200, 404),
    "GET /devices/{device_id}/history":   (200,  200,   NO,     200, 404),
    "GET /fleet/history":                 (200,  200,   NO,     200, 200),
    "GET /fleet/comparison":              (200,  200,   NO,     200, 200),
    "POST /devices/batch":                (200,  NO,    NO,     200, NO),
    "GET /devices":                       (200,  200,   NO,     200, 200),
    "GET /devices/{device_id}":           (200,  200,   NO,     200, 404),
    "GET /devices/{device_id}/explain":   (200,  200,   NO,     200, 404),
    "GET /devices/{device_id}/decisions": (200,  200,   NO,     200, 404),
    "POST /devices/{device_id}/reset":    (200,  NO,    NO,     NO,  NO),
    "DELETE /devices/{device_id}":        (204,  NO,    NO,     NO,  NO),
    "GET /fleet":                         (200,  200,   NO,     200, 200),
    "GET /metrics":                       (200,  200,   NO,     NO,  NO),
    "POST /keys":                         (201,  NO,    NO,     NO,  NO),
    "GET /keys":                          (200,  NO,    NO,     NO,  NO),
    "DELETE /keys/{key_id}":              (204,  NO,    NO,     NO,  NO),
}
# fmt: on
QUERIES = {"explain": {"cap": 1}, "comparison": {"cohort": "a", "against": "b"}}
PUBLIC = {"GET /healthz", "GET /readyz"}


def call(holder, route, name, decision_id, key_id):
    method, path = route.split()
    single = path.removesuffix("/batch")
    body = {
        "/decide": {"device_id": name, "cap": 1},
        "/feedback": {"decision_id": decision_id, "reward": 1, "cost": 1},
        "/devices/{device_id}": {"levels": [1, 2]},
        "/devices": {"device_id": name, "levels": [1, 2]},
        "/keys": {"name": "another", "role": "admin"},
    }.get(single)
    response = holder.request(
        method,
        path.format(device_id=name, key_id=key_id),
        params=QUERIES.get(path.rpartition("/")[2]),
        json=None if method in ("GET", "HEAD") else body if single == path else {"items": [body]},
    )
    if single != path and response.status_code == 200:
        (result,) = response.json()["results"]
        return result.get("error", {"status": 200})["status"], response.text
    return response.status_code, response.text


def test_every_route_with_every_kind_of_key(locked, admin, name):
    paths = ok(locked.http.get("/openapi.json"))["paths"]
    routes = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert routes == EXPECTED.keys() | PUBLIC, "Say above what each key gets from a new route"

    kinds = {
        "admin in the environment": (Holder(locked, ADMIN), 0),
        "stored admin": (holder_of(locked, "admin"), 0),
        "viewer": (holder_of(locked, "viewer"), 1),
        "gateway in the environment": (Holder(locked, GATEWAY), 2),
        "stored gateway": (holder_of(locked, "gateway"), 2),
        "own group": (holder_of(locked, "gateway", f"own.{name}"), 3),
        "other group": (holder_of(locked, "gateway", f"other.{name}"), 4),
        "unknown": (Holder(locked, "unknown"), None),
        "none": (Holder(locked, None), None),
    }
    device = Device(admin, name)

    def prepare():
        device.put(LEVELS, group=f"own.{name}").raise_for_status()
        return name, device.decide()["decision_id"], make_key(locked, "viewer")["key_id"]

    def stored():
        return device.get(), device.log(), ok(admin.get("/keys?limit=1000"))

    for kind, (holder, column) in kinds.items():
        targets = prepare()
        before = stored()
        for route in PUBLIC:
            ok(holder.request(*route.split()))
        for route, statuses in EXPECTED.items():
            status, text = call(holder, route, *targets)
            assert status == (401 if column is None else statuses[column]), (kind, route, text)
            if kind == "other group" and status == 200:
                assert name not in text
            if route.startswith("GET"):
                assert call(holder, route.replace("GET", "HEAD"), *targets)[0] == status
            elif status == 204:
                targets = prepare()
        if kind in ("viewer", "other group", "unknown", "none"):
            assert stored() == before, kind


@pytest.mark.parametrize(("role", "group"), [("admin", "a"), ("viewer", "a"), ("new", None)])
def test_a_kind_of_key_that_is_not_listed_is_refused(role, group):
    with pytest.raises(ForbiddenError):
        Permit(VIEWER, GATEWAY_KEY, GROUP).check(Caller(role, group, ""))


def test_what_no_route_permits_is_for_admins_alone(locked, admin):
    callers = (Holder(locked, None), holder_of(locked, "viewer"), admin)
    for method, path, status in [("GET", "/new", 404), ("POST", "/devices/pump", 405)]:
        assert [each.request(method, path).status_code for each in callers] == [401, 403, status]


def test_a_route_that_does_not_say_who_may_call_it_cannot_be_declared():
    with pytest.raises(KeyError, match="caller"):
        Route("/new", lambda: None)
