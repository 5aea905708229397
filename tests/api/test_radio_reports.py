"""`margin_db`, `lost`, `excused`, `last` and `rounds_per_change`, over HTTP."""

import csv
import json

import pytest

from tests.support.api import LEVELS, Device, batch, metrics, ok, refused

HEARD = {"reward": 1, "cost": 0.7, "level": 0.7, "margin_db": 11.5, "lost": 2}


def counts(device, *names):
    now = device.get()
    return tuple(now[name] for name in names)


@pytest.mark.parametrize(("missing_reward", "mean"), [(None, 0.25), (-1, -0.5)])
def test_lost_packets_are_learned_with_no_cost(device, missing_reward, mean):
    device.register(policy="ucb1", missing_reward=missing_reward)
    ok(device.report(device.decide(), 1, 0.5, level=0.7, lost=3))
    assert counts(device, "lost", "rounds", "feedbacks", "recent_reward") == (3, 1, 1, mean)
    assert device.get()["arms"][2] == {
        "level": 0.7,
        "plays": 1,
        "mean_reward": mean,
        "mean_cost": 0.5,
    }
    assert ok(device.http.post(f"{device.path}/reset"))["lost"] == 3


def test_the_log_and_its_csv_end_with_margin_lost_and_excused(device):
    ok(device.report(device.register().decide(), margin_db="-2.5", lost=1_000_000, excused="7"))
    ok(device.report(device.decide()))
    device.decide()
    entries = device.log(order="asc")["items"]
    assert [(e["margin_db"], e["lost"], e["excused"]) for e in entries] == [
        (-2.5, 10**6, 7),
        (None, 0, 0),
        (None, None, None),
    ]
    text = device.http.get(f"{device.path}/decisions?format=csv&order=asc").text
    ends = [row[-3:] for row in csv.reader(text.splitlines())]
    assert ends == [
        ["margin_db", "lost", "excused"],
        ["-2.5", "1000000", "7"],
        ["", "0", "0"],
        [""] * 3,
    ]


def test_excused_packets_are_counted_by_every_route_and_teach_nothing(device, http, name):
    twin, before = Device(http, f"{name}.twin"), ok(http.get("/fleet"))["excused"]
    for each, count in ((device, 1000), (twin, 0)):
        each.register(group=each.name, seed=1, target_reward=0.3)
        report = HEARD | {"excused": count}
        ok(each.report(each.decide(last=report), **report))
        each.decide()
        (made,) = batch(http, "/decide", [{"device_id": each.name, "cap": 1, "last": report}])
        batch(http, "/feedback", [{"decision_id": made["decision_id"], **report}] * 2)
    excusing, other = device.get(), twin.get()
    differing = {key for key in other if other[key] != excusing[key]}
    assert differing - {"last_heard_at"} == {"device_id", "group", "excused"}
    assert excusing["excused"] == ok(http.get("/fleet", params={"group": name}))["excused"] == 4000
    assert ok(http.post(f"{device.path}/reset"))["excused"] == 4000
    assert ok(http.get("/fleet"))["excused"] == before + 4000


def test_a_duplicate_must_match_in_margin_and_lost(device):
    decision = device.register().decide()
    ok(device.report(decision, **HEARD))
    assert ok(device.report(decision, **HEARD))["duplicate"]
    for other in ({"margin_db": None}, {"margin_db": 11}, {"lost": 0}):
        refused(device.report(decision, **HEARD | other), 409, "feedback_conflict")
    assert counts(device, "lost") == (2,)


def test_last_does_just_what_feedback_does(device, http, name):
    twin = Device(http, f"{name}.twin").register(seed=1)
    first, twins = device.register(seed=1).decide(), twin.decide()
    before = metrics(http)
    second = device.decide(0.9, last=HEARD)
    for counter in ("feedbacks_total", "violations_total"):
        assert metrics(http)[counter] == before[counter] + 1
    ok(twin.report(twins, **HEARD))
    assert twin.decide(0.9)["level"] == second["level"]
    unlike = {"device_id": None, "last_heard_at": None}
    assert device.get() | unlike == twin.get() | unlike
    assert ok(device.report(first, **HEARD))["duplicate"]


@pytest.mark.parametrize("latest", ["none", "answered", "overdue"])
def test_a_last_that_closes_nothing_is_learned_but_is_no_feedback(device, latest):
    device.register(policy="ucb1", feedback_timeout_s=1e-6 if latest == "overdue" else 60)
    if latest == "answered":
        device.decide()  # An older one that is open makes no difference.
        ok(device.report(device.decide()))
    elif latest == "overdue":
        device.decide()
    refused(device.ask(last={"reward": 1, "cost": 9}), 422, "invalid_request", "/last/level")
    device.decide(0.2, last=HEARD)
    assert counts(device, "feedbacks", "violations", "lost") == (latest == "answered", 0, 2)
    after = device.get()
    assert after["arms"][2]["mean_cost"] == 0.7
    assert after["last_heard_at"]


def test_a_retry_learns_nothing_twice(device):
    first = device.register().decide(request_id="a", last=HEARD)
    before = device.get()
    assert device.decide(request_id="a", last=HEARD | {"lost": "2", "reward": 1.0}) == first
    changed = {"reward": 0, "cost": None, "level": None, "margin_db": 0, "lost": 0}
    for other in [None, *(HEARD | {field: value} for field, value in changed.items())]:
        refused(device.ask(request_id="a", last=other), 409, "request_conflict")
    assert device.get() == before
    device.decide(request_id="b")
    refused(device.ask(request_id="b", last=HEARD), 409, "request_conflict")


def test_a_batch_chains_lasts_and_its_refusals_leave_no_trace(device, http):
    item = {"device_id": device.register(policy="ucb1").name, "cap": 1, "last": HEARD}
    items = [
        item | {"request_id": "a"},
        item | {"allowed_levels": [0.5]},
        item | {"last": HEARD | {"level": 0.5}},
        item | {"request_id": "a"},
        item,
        item,
    ]
    results = batch(http, "/decide", items)
    assert [result.get("round") for result in results] == [1, None, None, 1, 2, 3]
    pointers = [result["error"]["errors"][0]["pointer"] for result in results[1:3]]
    assert pointers == ["/allowed_levels/0", "/last/level"]
    assert counts(device, "feedbacks", "lost") == (2, 6)
    assert device.get()["arms"][2]["plays"] == 3
    assert [e["status"] for e in device.log(order="asc")["items"]] == ["answered"] * 2 + ["open"]


def test_bad_reports_are_refused_by_field(device, http):
    decision = device.register().decide()
    before = device.get()
    faults = [("margin_db", bad) for bad in (float("nan"), float("inf"), "loud", True)]
    faults += [(n, bad) for n in ("lost", "excused") for bad in (-1, 1_000_001, 1.5, None, True)]
    for field, bad in faults:
        report = HEARD | {field: bad}
        body = json.dumps({"decision_id": decision["decision_id"], **report})
        refused(http.post("/feedback", content=body), 422, "invalid_request", f"/{field}")
        body = json.dumps({"device_id": device.name, "cap": 1, "last": report})
        refused(http.post("/decide", content=body), 422, "invalid_request", f"/last/{field}")
    unknown = device.ask(last=HEARD | {"decision_id": "x"})
    detail = refused(unknown, 422, "invalid_request", "/last/decision_id")
    assert detail.endswith("the fields are reward, cost, level, margin_db, lost, excused.")
    refused(device.ask(last={"reward": 1}), 422, "invalid_request", "/last/cost")
    for bad in ([], 3, dict.fromkeys(map(str, range(100)))):
        refused(device.ask(last=bad), 422, "invalid_request", "/last")
    for bad in (0, 2.5, None):
        refused(device.put(rounds_per_change=bad), 422, "invalid_request", "/rounds_per_change")
    assert device.get() == before


def test_changes_are_limited_and_explained(device):
    device.register(policy="ucb1", rounds_per_change=1000)
    assert [d["level"] for d in device.play([9] * 5)] == [0.1, 0.4, 0.7, 0.7, 0.7]
    ok(device.put(policy="ucb1", rounds_per_change=999))
    explained = ok(device.http.get(f"{device.path}/explain?cap=9"))
    assert explained["level"] == 0.7
    assert [arm["eligible"] for arm in explained["arms"]] == [False, False, True, False]
    assert "rounds_per_change" in explained["arms"][3]["reason"]
    assert device.decide(9, allowed_levels=LEVELS[3:])["level"] == 1


def test_a_target_is_kept_changed_and_cleared_without_forgetting(device):
    device.register(target_reward="0.95").play([1, 1])
    assert counts(device, "target_reward") == (0.95,)
    arms = device.get()["arms"]
    assert ok(device.put(target_reward=0.5))["arms"] == arms
    assert ok(device.put())["target_reward"] is None
    for bad in (True, "most", 1e31, [1]):
        refused(device.put(target_reward=bad), 422, "invalid_request", "/target_reward")


def test_explain_says_why_the_guard_holds_a_device_back(device):
    device.register(costs=LEVELS, cost_weight=0.1)
    device.decide(9, last={"reward": 1, "cost": 1, "level": 1, "margin_db": 30})
    explained = ok(device.http.get(f"{device.path}/explain", params={"cap": 9}))
    assert explained["level"] == 1
    assert "The guard holds the device back from level 0.7, because" in explained["reason"]
    assert [arm["eligible"] for arm in explained["arms"]] == [False, False, False, True]


def test_lost_packets_are_counted_once_in_the_fleet_and_the_metrics(http, device):
    def counts():
        return ok(http.get("/fleet"))["lost"], metrics(http)["lost_packets_total"]

    device.register()
    before = counts()
    last = {"reward": 1, "cost": 1, "level": 0.1, "lost": 3}
    for _ in range(2):
        decision = device.decide(request_id="once", last=last)
        ok(device.report(decision, lost=4))
    assert counts() == (before[0] + 7, before[1] + 7)
