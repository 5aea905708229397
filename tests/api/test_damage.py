"""A damaged device fails alone, says how to get out, and leaves the fleet's figures right."""

import json
import math
import struct

import pytest
from sqlalchemy import text

from tests.support.api import Device, batch, ok, refused
from tests.support.database import connected, execute
from tests.support.machine import wait_until


def with_value(place, value):
    return lambda state: state[: 8 * place] + struct.pack("<d", value) + state[8 * place + 8 :]


def with_setting(**change):
    return lambda settings: json.dumps(json.loads(settings) | change)


DAMAGE = {
    "empty state": ("state", lambda _: b""),
    "torn state": ("state", lambda state: state[:-3]),
    "long state": ("state", lambda state: state + bytes(8)),
    "newer format": ("state", with_value(0, 99)),
    "NaN": ("state", with_value(2, math.nan)),
    "infinity": ("state", with_value(2, -math.inf)),
    "not JSON": ("settings", lambda _: "{"),
    "no object": ("settings", lambda _: "[]"),
    "unknown policy": ("settings", with_setting(policy="oracle")),
    "unknown setting": ("settings", with_setting(colour=1)),
    "text for a number": ("settings", with_setting(feedback_timeout_s="soon")),
    "NaN setting": ("settings", with_setting(risk=math.nan)),
    "no rounds": ("settings", with_setting(budget_rounds=0)),
    "disordered levels": ("settings", with_setting(levels=[1, 0.7, 0.4, 0.1])),
    "too few strengths": ("settings", with_setting(strengths_db=[1])),
    "NaN strength": ("settings", with_setting(strengths_db=[1, 2, 3, math.nan])),
    "no transmission": ("settings", with_setting(transmissions=[1, 1, 1, 0])),
    "half a transmission": ("settings", with_setting(transmissions=[1, 1, 1, 1.5])),
    "negative price": ("settings", with_setting(doubling_price=-1)),
    "infinite sum": ("total_reward", lambda _: math.inf),
}
# Only SQLite lets a column hold these.
WRONG_TYPES = {
    "text for state": ("state", lambda _: "state"),
    "number for state": ("state", lambda _: 7),
    "text for a count": ("measured", lambda _: "many"),
    "fraction for a count": ("violations", lambda _: 0.5),
}


def damage(service, device, column, change):
    """Returns what was there."""
    where = f"WHERE device_id = '{device.name}'"
    with connected(service.database_url) as connection:
        whole = connection.scalar(text(f"SELECT {column} FROM devices {where}"))
        connection.execute(text(f"UPDATE devices SET {column} = :v {where}"), {"v": change(whole)})
    return whole


def check_it_fails_alone(service, name, column, change):
    http = service.http
    sound = Device(http, f"{name}.sound").register()
    fleet = ok(http.get("/fleet"))
    broken = Device(http, f"{name}.broken").register()
    broken.play([0.01] * 2)
    waiting = broken.decide()
    assert broken.get()["needs_attention"]
    damage(service, broken, column, change)

    explanation = http.get(f"{broken.path}/explain?cap=1")
    calls = broken.ask(), broken.report(waiting), broken.put(), http.get(broken.path), explanation
    for response in calls:
        assert f"DELETE {broken.path}" in refused(response, 500, "internal_error")
    asks = [{"device_id": each.name, "cap": 1} for each in (sound, broken, sound)]
    assert [result.get("round") for result in batch(http, "/decide", asks)] == [1, None, 2]
    first = ok(http.get("/devices", params={"prefix": name, "limit": 1}))
    assert (first["items"], first["damaged"]) == ([], [broken.name])
    rest = ok(http.get("/devices", params={"prefix": name, "cursor": first["next_cursor"]}))
    assert ([item["device_id"] for item in rest["items"]], rest["damaged"]) == ([sound.name], [])
    assert len(broken.log()["items"]) == 3

    assert http.delete(broken.path).status_code == 204
    assert ok(http.get("/fleet")) == fleet | {"decisions": fleet["decisions"] + 5}
    assert broken.register().decide()["round"] == 1
    assert service.log.count(f"Device {broken.name} is damaged") == 1


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_device_fails_alone_and_can_be_deleted(service, name, kind):
    check_it_fails_alone(service, name, *DAMAGE[kind])


@pytest.mark.parametrize("kind", WRONG_TYPES)
def test_so_does_one_with_a_value_of_the_wrong_type(sqlite_service, name, kind):
    check_it_fails_alone(sqlite_service, name, *WRONG_TYPES[kind])


def check_a_reset_mends_it(service, device, harm):
    fleet = ok(service.http.get("/fleet"))
    device.register().play([0.01] * 2)
    waiting = device.decide()
    harm()
    assert f"POST {device.path}/reset" in refused(device.ask(), 500, "internal_error")

    mended = ok(service.http.post(f"{device.path}/reset"))
    assert (mended["rounds"], mended["violations"], mended["attention"]) == (3, 2, None)
    assert ok(service.http.get("/fleet"))["needing_attention"] == fleet["needing_attention"]
    ok(device.report(waiting))
    assert device.decide()["round"] == 4
    service.http.delete(device.path)
    assert ok(service.http.get("/fleet")) == fleet | {"decisions": fleet["decisions"] + 4}


@pytest.mark.parametrize("kind", [kind for kind in DAMAGE if DAMAGE[kind][0] == "state"])
def test_a_reset_mends_a_damaged_state(service, device, kind):
    check_a_reset_mends_it(service, device, lambda: damage(service, device, *DAMAGE[kind]))


def test_a_reset_mends_a_state_that_became_text_but_not_utf8(sqlite_service, name):
    url, device = sqlite_service.database_url, Device(sqlite_service.http, name)
    statement = f"UPDATE devices SET state = state || 'x' WHERE device_id = '{name}'"
    check_a_reset_mends_it(sqlite_service, device, lambda: execute(url, statement))


@pytest.mark.parametrize("kind", ["not JSON", "infinite sum"])
def test_a_reset_leaves_other_damage_as_it_is(service, device, kind):
    column, change = DAMAGE[kind]
    device.register().play([1])
    before = device.get(), ok(service.http.get("/fleet"))
    whole = damage(service, device, column, change)
    refused(service.http.post(f"{device.path}/reset"), 500, "internal_error")
    damage(service, device, column, lambda _: whole)
    assert (device.get(), ok(service.http.get("/fleet"))) == before


def test_its_overdue_decisions_hold_up_no_others_and_a_repair_loses_nothing(service, device):
    device.register()
    for _ in range(2):
        batch(service.http, "/decide", [{"device_id": device.name, "cap": 1}] * 600)
    before = device.get()
    whole = damage(service, device, *DAMAGE["torn state"])
    uid = f"(SELECT uid FROM devices WHERE device_id = '{device.name}')"
    execute(service.database_url, f"UPDATE decisions SET expires_at = 1 WHERE device_uid = {uid}")

    other = Device(service.http, f"{device.name}.other").register(feedback_timeout_s=0.01)
    other.decide()
    wait_until(lambda: other.get()["expired"], "the other device's decision to be closed")
    assert service.log.count(f"Device {device.name} is damaged") == 1
    damage(service, device, "state", lambda _: whole)
    assert device.get() == before
    assert device.decide()["round"] == 1201
    service.http.delete(device.path)
