import base64

import pytest

from tests.support.api import LEVELS, Device, batch, every_page, ok, refused
from tests.support.database import execute
from tests.support.keys import holder_of


@pytest.fixture
def north(locked, name):
    return holder_of(locked, "gateway", f"north.{name}")


@pytest.fixture
def south(locked, name):
    return holder_of(locked, "gateway", f"south.{name}")


def ids(items):
    return [item["device_id"] for item in items]


def test_a_put_sets_keeps_moves_and_clears_the_group(admin, name):
    device = Device(admin, name).register(group="00:1A:2B:3C:4D:5E")
    device.play([1])
    assert ok(device.put())["group"] == "001a2b3c4d5e"
    assert batch(admin, "/devices", [{"device_id": name, "levels": LEVELS}])[0]["group"]
    assert name in ids(every_page(admin, "/devices", group="00-1a-2b-3c-4d-5e"))
    for group in (name, None):
        ok(device.put(group=group))
        assert (device.get()["group"], device.get()["feedbacks"]) == (group, 1)
        assert ids(every_page(admin, "/devices", group=name)) == ([name] if group else [])
    for bad in ("", "a b", 7, "a" * 129):
        refused(device.put(group=bad), 422, "invalid_request", "/group")
    refused(admin.get("/fleet?group=a b"), 422, "invalid_request", "/group")


def test_a_groups_key_cannot_move_a_device_in_or_out(admin, north, name):
    own, loose = Device(north, name).register(), Device(admin, f"{name}.loose").register()
    ok(own.put(group=f"north.{name}"))
    for group in (None, f"south.{name}"):
        refused(own.put(group=group), 403, "forbidden")
        refused(Device(north, f"{name}.new").put(group=group), 403, "forbidden")
    refused(Device(north, loose.name).put(group=f"north.{name}"), 403, "forbidden")
    groups = [each["group"] for each in every_page(admin, "/devices", prefix=name)]
    assert groups == [f"north.{name}", None]


@pytest.mark.parametrize("state", ["of another group", "of no group", "damaged"])
def test_a_device_outside_answers_as_one_that_does_not_exist(locked, admin, north, name, state):
    device = Device(north, name).register()
    answered = device.decide(request_id="first")
    ok(device.report(answered))
    still_open = device.decide()

    def replies():
        responses = [
            device.ask(request_id="first"),
            device.ask(cap=9, request_id="first"),
            device.ask(allowed_levels=[99]),
            device.ask(last={"reward": 1, "cost": 1}),
            device.report(answered),
            device.report(answered, reward=7),
            device.report(still_open),
            north.post("/decide/batch", json={"items": [{"device_id": name, "cap": 1}]}),
            *map(north.get, [device.path + end for end in ("", "/explain?cap=1", "/decisions")]),
            north.get(f"{device.path}/decisions?format=csv"),
            north.get(f"{device.path}/decisions?cursor=wrong"),
            north.get(f"/devices?prefix={name}"),
            north.get("/fleet"),
        ]
        return [(response.status_code, response.text) for response in responses]

    ok(Device(admin, name).put(group=None if state == "of no group" else f"south.{name}"))
    if state == "damaged":
        execute(locked.database_url, f"UPDATE devices SET settings = '' WHERE device_id = '{name}'")
        refused(admin.get(device.path), 500, "internal_error")
    log, outside = Device(admin, name).log(), replies()
    refused(device.put(policy="ucb1"), 403, "forbidden")
    assert Device(admin, name).log() == log
    admin.delete(device.path).raise_for_status()
    assert outside == replies()


def test_a_batch_is_judged_item_by_item(north, south, name):
    own, other = f"{name}.own", Device(south, f"{name}.other").register()
    theirs = other.decide()

    def statuses(results):
        return [result["error"]["status"] if "error" in result else 200 for result in results]

    items = [{"device_id": each, "levels": LEVELS} for each in (other.name, "?", own, own)]
    assert statuses(batch(north, "/devices", items)) == [403, 422, 200, 200]
    made = batch(north, "/decide", [{"device_id": each, "cap": 1} for each in (own, other.name)])
    assert statuses(made) == [200, 404]
    items = [{"decision_id": d["decision_id"], "reward": 1, "cost": 1} for d in (theirs, made[0])]
    assert statuses(batch(north, "/feedback", items)) == [404, 200]
    assert (other.get()["rounds"], other.get()["feedbacks"]) == (1, 0)


def test_lists_and_totals_cover_one_group(admin, north, south, name):
    a, b, c, d = (Device(key, f"{name}.{i}").register() for i, key in enumerate([north, south] * 2))
    for device, costs in ((a, [0.1, 0.1, 0.1, 9]), (b, [9]), (c, [9] * 4), (d, [9])):
        ok(device.put(initial_budget=0.5 if device is a else 0, risk=0.5 if device is a else 1e-9))
        for cost in costs:
            ok(device.report(device.decide(), cost=cost))

    first = ok(north.get("/devices?limit=1"))
    assert base64.urlsafe_b64decode(first["next_cursor"] + "==").decode() == a.name
    assert ok(north.get("/devices?limit=2"))["next_cursor"] is None
    assert ids(every_page(north, "/devices", limit=1, prefix=name)) == [a.name, c.name]
    assert ids(every_page(north, "/devices", needs_attention=True)) == [c.name]
    assert every_page(north, "/devices", group=f"south.{name}") == []

    nothing = ok(admin.get(f"/fleet?group=empty.{name}"))
    assert ok(north.get("/fleet")) == {
        "devices": 2,
        "needing_attention": 1,
        "decisions": 8,
        "violations": 5,
        "violation_rate": 5 / 8,
        "healthy_violation_rate": 1 / 4,
        "feedbacks": 8,
        "heard": 8,
        "lost": 0,
        "excused": 0,
        "measured": 8,
        "total_cost": pytest.approx(45.3),
        "attention": nothing["attention"] | {"violating": 1},
    }
    assert ok(admin.get(f"/fleet?group=north.{name}")) == ok(north.get("/fleet"))
    assert ok(north.get(f"/fleet?group=south.{name}")) == nothing
    assert {*nothing.pop("attention").values(), *nothing.values()} == {0}
