"""explain, the decision log, the fleet's figures, and metrics."""

import csv
import io

import pytest

from budgeted_ucb.learning.registry import POLICIES
from tests.support.api import LEVELS, Device, batch, every_page, metrics, ok, refused
from tests.support.machine import wait_until
from tests.support.service import Service


def explain(device, cap):
    return device.http.get(f"{device.path}/explain", params={"cap": cap})


def exported(device):
    response = device.http.get(f"{device.path}/decisions", params={"format": "csv", "limit": 1})
    assert response.headers["content-type"].startswith("text/csv")
    return response.text


@pytest.mark.parametrize("policy", POLICIES)
def test_explain_foretells_the_decision_and_changes_nothing(device, policy):
    device.register(policy=policy)
    for cap in [1, 0.05, 0.5, 1, 0.8, 0.2, 1, 0.5]:
        before = device.get()
        told = ok(explain(device, cap))
        assert device.get() == before
        (made,) = device.play([cap])
        assert [told[k] for k in ("round", "level", "mode")] == [
            made[k] for k in ("round", "level", "mode")
        ]
        assert [arm["level"] for arm in told["arms"]] == LEVELS
        assert all(arm["reason"] for arm in told["arms"])


def test_explain_says_which_levels_are_out(device):
    device.register().play([2] * 12)
    arms = ok(explain(device, 0.5))["arms"]
    assert [arm["eligible"] for arm in arms] == [True, True, False, False]
    assert [arm["cost_high"] for arm in arms] == LEVELS
    assert all(arm["reward_low"] <= arm["reward"] <= arm["reward_high"] for arm in arms)


@pytest.mark.parametrize("cap", ["nan", "inf", "1e31", "", "high"])
def test_explain_needs_a_usable_cap(device, cap):
    refused(explain(device.register(), cap), 422, "invalid_request", "/cap")


def test_an_unknown_device_has_no_explanation_or_log(device, http):
    refused(explain(device, 1), 404, "device_not_found")
    for query in ("", "?format=csv"):
        refused(http.get(f"{device.path}/decisions{query}"), 404, "device_not_found")


def test_the_log_holds_each_decision_with_its_feedback(device):
    device.register()
    answered, unanswered = device.decide(0.5, request_id="a"), device.decide(0.6)
    ok(device.report(answered, 7, 0.9, level=0.7))
    first, second = device.log()["items"]
    assert first.items() >= answered.items()
    outcome = ("status", "request_id", "used_level", "reward", "cost", "violated")
    assert [first[field] for field in outcome] == ["answered", "a", 0.7, 7, 0.9, True]
    assert second.items() >= unanswered.items()
    assert [second[field] for field in outcome] == ["open", None, None, None, None, None]


def test_pages_and_the_export_hold_the_whole_log(device, http):
    device.register()
    for count in (1000, 5):
        batch(http, "/decide", [{"device_id": device.name, "cap": -1.5}] * count)
    rounds = list(range(1, 1006))
    for order, wanted in (("asc", rounds), ("desc", rounds[::-1])):
        log = every_page(http, f"{device.path}/decisions", limit=335, order=order)
        assert [entry["round"] for entry in log] == wanted
    rows = list(csv.DictReader(io.StringIO(exported(device))))
    assert [int(row["round"]) for row in rows] == rounds
    assert {(row["cap"], row["reward"]) for row in rows} == {("-1.5", "")}


@pytest.mark.parametrize(
    "query", ["cursor=x", "cursor=%00", "limit=1001", "format=xml", "order=up"]
)
def test_a_bad_log_request_is_refused(device, http, query):
    response = http.get(f"{device.register().path}/decisions?{query}")
    refused(response, 422, "invalid_request", "/" + query.partition("=")[0])


def test_a_spreadsheet_finds_no_formula_in_the_export(device):
    device.register()
    sent = ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", "\r=1", "x;=1", "x\n=1", 'x;"=1', "plain-id"]
    for request_id in sent:
        device.decide(request_id=request_id)
    text = exported(device)
    for delimiter in ",;\t":
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter):
            assert not [cell for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    cells = [row["request_id"] for row in csv.DictReader(io.StringIO(text, newline=""))]
    assert [cell.replace("'", "") for cell in cells] == sent


@pytest.mark.slow
def test_fleet_figures_cover_all_replicas_and_metrics_cover_one(database_url):
    with Service(database_url) as first, Service(database_url) as second:
        fine = Device(first.http, "fine").register()
        starved = Device(second.http, "starved").register(costs=LEVELS)
        wasteful = Device(second.http, "wasteful").register(policy="ucb1", initial_budget=0)
        fine.play([0.1] * 2)
        for _ in range(10):
            ok(starved.report(starved.decide(0.05), cost=None))
        wasteful.play([0.2] * 4)
        figures = {"devices": 3, "needing_attention": 2, "decisions": 16, "violations": 3}
        rates = {"violation_rate": 0.5, "healthy_violation_rate": 0}
        sums = {"feedbacks": 16, "heard": 16, "lost": 0, "excused": 0, "measured": 6}
        sums["total_cost"] = pytest.approx(fine.get()["total_cost"] + wasteful.get()["total_cost"])
        reasons = dict.fromkeys(["silent", "unanswered", "no_reward", "below_target"], 0)
        reasons |= {"violating": 1, "nothing_fits": 1, "battery_short": 0}
        assert ok(first.http.get("/fleet")) == figures | rates | sums | {"attention": reasons}
        for reason, count in reasons.items():
            assert metrics(first.http)[f'devices_needing_attention{{reason="{reason}"}}'] == count

        needy = every_page(first.http, "/devices", needs_attention=True, limit=1)
        assert [device["device_id"] for device in needy] == ["starved", "wasteful"]
        assert [device["attention"] for device in needy] == ["nothing_fits", "violating"]
        starved.play([5])
        ok(first.http.post(f"{wasteful.path}/reset"))
        assert ok(second.http.get("/fleet"))["healthy_violation_rate"] == 3 / 7
        first.http.delete(wasteful.path)
        after = ok(second.http.get("/fleet"))
        assert (after["devices"], after["needing_attention"], after["violations"]) == (2, 0, 0)

        first.stop()
        Device(second.http, "silent").register(feedback_timeout_s=0.01).decide()
        wait_until(lambda: metrics(second.http)["expiries_total"] == 1, "the expiry")
        second.http.get("/devices/absent")
        counted = metrics(second.http)
        assert counted['decisions_total{mode="explore",policy="ucb1"}'] == 4
        assert (counted["feedbacks_total"], counted["violations_total"]) == (15, 3)
        assert counted['request_duration_seconds_count{route="/decide"}'] == 16
        assert counted['refusals_total{code="device_not_found"}'] == 1
        assert counted["commit_size_count"] > 30
        assert counted["queue_depth"] == 0
        lines = second.http.get("/metrics").text.splitlines()
        assert all(line.startswith(("#", "budgeted_ucb_")) for line in lines)
        assert not [line for line in lines if "starved" in line or "absent" in line]
