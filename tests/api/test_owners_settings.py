"""PATCH, the owner's labels, batteries, and the sorted list."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import LEVELS, Device, every_page, ok, refused
from tests.support.service import service_at

LABELS = {"cohort": "pilot", "note": '=1+1, "Zürich" <b>水</b>\n' + "é" * 230, "retired": True}


def test_a_patch_changes_only_what_it_names(device):
    before = ok(device.put(costs=LEVELS, risk=0.1, name="Pump", target_reward=0.9), 201)
    assert ok(device.patch()) == before
    changes = {"risk": 0.2, "target_reward": None, **LABELS}
    assert ok(device.patch(**changes)) == device.get() == before | changes
    assert ok(device.put()).items() >= (LABELS | {"name": None, "risk": 0.05}).items()
    assert ok(device.patch(cohort=None, note=None))["note"] is None


def test_lists_follow_their_levels_through_a_patch(device):
    device.register([2, 1, 3], costs=[20, 10, 30], level_names=["b", "a", "c"])
    patched = ok(device.patch(levels=[3, 1], costs=[33, 11]))
    assert (patched["costs"], patched["level_names"]) == ([11, 33], ["a", "c"])
    refused(device.patch(levels=[1, 5], costs=[1, 5]), 422, "invalid_request", "/level_names")
    refused(device.patch(costs=[1]), 422, "invalid_request", "/costs")
    refused(device.patch(policy="ucb1"), 409, "policy_fixed")
    refused(Device(device.http, "nobody").patch(risk=0.1), 404, "device_not_found")
    assert device.get() == patched


@pytest.mark.parametrize(
    ("field", "values"),
    {
        "levels": [None, []],
        "cohort": ["two words", "", 3],
        "note": ["x" * 257, "a\0b", 3],
        "retired": [None, "maybe", 2],
        "battery_capacity": [0, -1, True, "full"],
        "idle_cost_per_day": [-1, None],
        "battery_until": ["2035-02-30", "31.1.2035", "2035-01-31T00:00", "0000-01-01", 20350131],
    }.items(),
)
def test_a_bad_value_is_named(device, field, values):
    device.register()
    for value in values:
        for call in (device.put, device.patch):
            refused(call(**{field: value}), 422, "invalid_request", f"/{field}")


def test_a_retired_device_is_answered_and_never_flagged(device, name):
    def flagged():
        return ok(device.http.get("/fleet", params={"group": name}))["needing_attention"]

    device.register(group=name).hear(lost=200, reward=0)
    assert (device.get()["attention"], flagged()) == ("no_reward", 1)
    assert ok(device.patch(retired=True))["attention"] is None
    device.hear(reward=0)
    assert (device.get()["needs_attention"], flagged()) == (False, 0)
    assert (ok(device.patch(retired=False))["attention"], flagged()) == ("no_reward", 1)


def days_left(device):
    ends_at = datetime.fromisoformat(device.get()["battery_ends_at"])
    return (ends_at - datetime.now(UTC)) / timedelta(days=1)


def test_every_packet_drains_the_battery_from_registration_on(device):
    device.register(costs=[10, 40, 70, 100], report_interval_s=8640).hear(
        0.4, 40, lost=2, excused=3
    )
    device.hear(0.4, None)
    assert device.get()["battery_left"] is device.get()["battery_ends_at"] is None
    patched = ok(device.patch(battery_capacity=50_280, idle_cost_per_day=100))
    assert patched["battery_left"] == pytest.approx(50_000, abs=1)
    assert (days_left(device), patched["attention"]) == (pytest.approx(100, abs=0.1), None)
    assert ok(device.patch(battery_capacity=10_000))["attention"] == "battery_short"
    assert ok(device.http.post(f"{device.path}/reset"))["attention"] == "battery_short"
    assert ok(device.patch(battery_until=str(datetime.now(UTC).date())))["attention"] is None
    assert ok(device.patch(battery_capacity=1))["battery_left"] == 0
    endless = ok(device.patch(battery_capacity=1e30, battery_until="9999-12-31"))
    assert endless["battery_ends_at"].startswith("9999")


def test_without_an_interval_the_pace_is_measured(sqlite_url):
    with service_at("2031-03-01 00:00:00", sqlite_url) as service:
        device = Device(service.http, "pump").register(battery_capacity=1060, idle_cost_per_day=5)
        device.hear(cost=10)
        assert device.get()["battery_ends_at"].startswith("2031-09-27")
    with service_at("2031-03-03 00:00:00", sqlite_url) as service:
        (device := Device(service.http, "pump")).hear(cost=10, lost=3)
        assert device.get()["battery_left"] == pytest.approx(1000, abs=0.1)
        ends_at = datetime.fromisoformat(device.get()["battery_ends_at"])
        assert abs(ends_at - datetime(2031, 4, 12, tzinfo=UTC)) < timedelta(hours=1)


@pytest.mark.parametrize("key", ["recent_reward", "battery_ends_at", "last_heard_at", "mean_cost"])
def test_the_list_sorts_both_ways_with_nulls_last(http, name, key):
    for number, size in enumerate([3, None, 1, 2, 2, None, 5]):
        device = Device(http, f"{name}.{number}")
        device.register(group=name, name="pump", battery_capacity=1e6, report_interval_s=600)
        if size:
            device.hear(cost=size, reward=size)
    for sort in (key, f"-{key}"):
        for query in ({"group": name}, {"search": "pump", "prefix": name}):
            listed = every_page(http, "/devices", sort=sort, limit=2, **query)
            values = [each[key] for each in listed]
            assert values == [*sorted(values[:5], reverse=sort != key), None, None]
            assert len({each["device_id"] for each in listed}) == 7
    cursor = ok(http.get("/devices", params={"sort": key, "limit": 1}))["next_cursor"]
    refused(http.get("/devices", params={"cursor": cursor}), 422, "invalid_request", "/cursor")
    refused(http.get("/devices", params={"sort": "name"}), 422, "invalid_request", "/sort")


def test_the_list_filters_and_exports_with_text_as_text(http, name):
    Device(http, f"{name}.a").register(group=name, name="@home", **LABELS)
    Device(http, f"{name}.b").register(group=name).hear(cost=-2)

    def rows(**query):
        reply = http.get("/devices", params={"group": name, "format": "csv", "limit": 1, **query})
        return list(csv.DictReader(io.StringIO(reply.text, newline="")))

    first, second = rows()
    assert (first["name"], first["note"]) == ("'@home", "'" + LABELS["note"])
    assert (second["mean_cost"], second["heard"], second["cohort"]) == ("-2.0", "1", "")
    assert rows(retired=True) == rows(cohort="pilot") == [first]
    assert rows(retired=False) == [second]


def test_explain_takes_the_levels_that_the_last_decision_allowed(device):
    device.register(costs=LEVELS).decide(9, allowed_levels=[0.4, 0.1])
    assert device.get()["last_allowed_levels"] == [0.1, 0.4]
    query = {"cap": 9, "allowed_levels": [0.1, 0.4]}
    explained = ok(device.http.get(f"{device.path}/explain", params=query))
    assert [arm["eligible"] for arm in explained["arms"]] == [True, True, False, False]
    assert "not among the allowed_levels" in explained["arms"][3]["reason"]
    assert "rounds_per_change" not in explained["reason"]
    device.decide()
    assert device.get()["last_allowed_levels"] is None
