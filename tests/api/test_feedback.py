import struct
import time

import pytest

from tests.support.api import ok, refused
from tests.support.machine import wait_until


def test_feedback_is_counted(device):
    decision = device.register().decide(0.55)
    assert ok(device.report(decision, 545968.4, 0.1)) == {
        "decision_id": decision["decision_id"],
        "device_id": device.name,
        "violated": False,
        "duplicate": False,
        "violations": 0,
        "violation_rate": 0,
    }
    after = device.get()
    assert (after["feedbacks"], after["total_reward"], after["total_cost"]) == (1, 545968.4, 0.1)
    assert after["arms"][0] == {"level": 0.1, "plays": 1, "mean_reward": 545968.4, "mean_cost": 0.1}


def test_a_violation_is_judged_by_its_own_decisions_cap(device):
    device.register()
    tight, exact, loose = (device.decide(cap) for cap in (0.2, 0.5, 0.9))
    receipts = [ok(device.report(decision, 1, 0.5)) for decision in (loose, tight, exact)]
    assert [r["violated"] for r in receipts] == [False, True, False]
    assert [r["violation_rate"] for r in receipts] == [0, 1 / 2, 1 / 3]
    assert device.get()["recent_violation_rate"] == pytest.approx(1 / 3)
    assert device.decide()["violation_rate"] == 1 / 3


def test_a_null_cost_teaches_the_reward_alone(device):
    device.register()
    assert not ok(device.report(device.decide(-1), 5, None))["violated"]
    assert device.get()["arms"][0] == {
        "level": 0.1,
        "plays": 1,
        "mean_reward": 5,
        "mean_cost": None,
    }
    assert ok(device.report(device.decide(-1), 5, 0.1))["violation_rate"] == 1


def test_cost_must_be_present(device, http):
    body = {"decision_id": device.register().decide()["decision_id"], "reward": 1}
    refused(http.post("/feedback", json=body), 422, "invalid_request", "/cost")


def test_the_level_really_used_is_credited(device):
    decision = device.register().decide()
    (as_firmware_sends_it,) = struct.unpack("f", struct.pack("f", 0.7))
    detail = refused(device.report(decision, level=0.70001), 422, "invalid_request", "/level")
    assert "0.1, 0.4, 0.7, 1" in detail
    ok(device.report(decision, 3, 0.5, level=as_firmware_sends_it))
    assert [arm["plays"] for arm in device.get()["arms"]] == [0, 0, 1, 0]
    assert ok(device.report(decision, 3, 0.5, level=0.7))["duplicate"]


@pytest.mark.parametrize("cost", [0.9, None])
def test_the_same_feedback_is_learned_once(device, cost):
    decision = device.register().decide()
    first = ok(device.report(decision, 0, cost))
    before = device.get()
    assert ok(device.report(decision, 0, cost)) == first | {"duplicate": True}
    assert ok(device.report(decision, 0, cost, level=decision["level"]))["duplicate"]
    assert device.get() == before


@pytest.mark.parametrize("change", [{"reward": 2}, {"cost": 0.2}, {"cost": None}, {"level": 0.4}])
def test_other_feedback_is_a_conflict(device, change):
    decision = device.register().decide()
    ok(device.report(decision))
    before = device.get()
    refused(device.report(decision, **change), 409, "feedback_conflict")
    assert device.get() == before


def test_an_unknown_decision_is_not_found(device):
    real = device.register().decide()["decision_id"]
    for made_up in ("nope", real + "0", real + "9" * 30, "f" * 16 + "-1", f" {real}"):
        refused(device.report({"decision_id": made_up}), 404, "decision_not_found")


@pytest.mark.parametrize("missing_reward", [None, -3])
def test_a_timeout_adds_only_to_expired(device, missing_reward):
    device.register(feedback_timeout_s=0.05, missing_reward=missing_reward)
    before, decision = device.get(), device.decide()
    wait_until(lambda: device.get()["expired"], "the decision to be closed")
    refused(device.report(decision), 410, "decision_expired")
    before["arms"][0]["mean_reward"] = missing_reward
    decided = {"rounds": 1, "budget": 0.49975, "fallback_run": 1, "last_level": 0.1}
    assert device.get() == before | decided | {"expired": 1, "recent_reward": missing_reward}


def test_late_feedback_is_refused_even_before_the_decision_is_closed(device):
    decision = device.register(feedback_timeout_s=1e-6).decide()
    refused(device.report(decision), 410, "decision_expired")


def test_an_answered_decision_never_expires(device):
    decision = device.register(feedback_timeout_s=2).decide()
    ok(device.report(decision))
    time.sleep(2)
    assert ok(device.report(decision))["duplicate"]
    assert device.get()["expired"] == 0
