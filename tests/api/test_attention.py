"""A device says how it is doing, and can be made to start afresh."""

import pytest

from budgeted_ucb.learning.registry import POLICIES
from tests.support.api import LEVELS, batch, every_page, ok, refused

COUNTS = ("rounds", "feedbacks", "expired", "violations", "total_reward", "total_cost")


def decide(device, rounds):
    return batch(device.http, "/decide", [{"device_id": device.name, "cap": 5}] * rounds)


def earn(device, reward, rounds):
    ids = [decision["decision_id"] for decision in decide(device, rounds)]
    items = [{"decision_id": each, "reward": reward, "cost": 1} for each in ids]
    batch(device.http, "/feedback", items)


def needing_attention(http):
    return ok(http.get("/fleet"))["needing_attention"]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_collapse_shows_everywhere_until_it_ends(device, http, policy):
    others = needing_attention(http)
    earn(device.register(policy=policy, costs=LEVELS), 1, 50)
    assert (device.get()["attention"], device.get()["recent_reward"]) == (None, 1)

    earn(device, 0, 100)
    (listed,) = every_page(http, "/devices", prefix=device.name, needs_attention=True)
    assert (listed["attention"], listed["recent_reward"]) == ("no_reward", 0)
    assert needing_attention(http) == others + 1

    earn(device, 1, 10)
    assert (device.get()["needs_attention"], needing_attention(http)) == (False, others)


def test_a_device_that_never_reports_is_unanswered(device):
    last = decide(device.register(costs=LEVELS), 200)[-1]
    assert (device.get()["attention"], device.get()["last_heard_at"]) == ("unanswered", None)
    ok(device.report(last))
    assert device.get()["attention"] is None


def test_the_last_level_and_report_are_kept(device):
    early, late = device.register().decide(allowed_levels=[0.1]), device.decide(allowed_levels=[1])
    assert device.get()["last_level"] == 1
    ok(device.report(early))
    assert device.get()["last_level"] == 1
    ok(device.report(late, level=0.7))
    assert ok(device.report(early))["duplicate"]
    closed_at = max(entry["closed_at"] for entry in device.log()["items"])
    assert (device.get()["last_level"], device.get()["last_heard_at"]) == (0.7, closed_at)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_reset_forgets_what_was_learned_and_nothing_else(device, http, policy):
    new = ok(device.put(policy=policy, risk=0.1), 201)
    others = needing_attention(http)
    earn(device, 0, 100)
    waiting = device.decide(5, request_id="before")
    before, log = device.get(), device.log()

    after = ok(http.post(f"{device.path}/reset"))
    kept = {name: before[name] for name in (*COUNTS, "measured", "last_level", "last_heard_at")}
    kept |= {name: before[name] for name in ("heard", "mean_cost")}
    assert after == device.get() == new | kept
    assert (device.log(), needing_attention(http)) == (log, others)
    assert device.decide(5, request_id="before") == waiting
    assert not ok(device.report(waiting))["duplicate"]
    assert ok(http.get(f"{device.path}/explain?cap=1"))["round"] == device.decide()["round"] == 102


def test_an_unknown_device_cannot_be_reset(http, name):
    refused(http.post(f"/devices/{name}/reset"), 404, "device_not_found")
