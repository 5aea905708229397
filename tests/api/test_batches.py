import pytest

from tests.support.api import LEVELS, Device, batch, ok, refused


def codes(results):
    return [result["error"]["code"] if "error" in result else None for result in results]


def test_registrations_apply_in_order(http, name):
    item = {"device_id": name, "levels": LEVELS}
    items = [item, {"levels": LEVELS}, item | {"policy": "ucb1"}, item | {"levels": [1, 2]}]
    results = batch(http, "/devices", items)
    assert codes(results) == [None, "invalid_request", "policy_fixed", None]
    assert results[0]["levels"] == LEVELS
    assert results[3] == Device(http, name).get()


def test_a_bad_item_never_sinks_the_rest(device, http):
    item = {"device_id": device.register().name, "cap": 1, "request_id": "a"}
    other = item | {"request_id": "b"}
    bad = [7, None, [], item | {"cap": "NaN"}, item | {"request_id": "\0"}]
    items = [item, *bad, item | {"device_id": "nobody"}, item | {"cap": 2}, item, other]
    results = batch(http, "/decide", items)
    expected = [*["invalid_request"] * len(bad), "device_not_found", "request_conflict"]
    assert codes(results) == [None, *expected, None, None]
    assert results[4]["error"] == ok(device.ask("NaN"), 422)
    assert results[0] == results[-2] == device.decide(1, request_id="a")
    assert results[-1]["round"] == 2 == device.get()["rounds"]


def test_feedback_repeated_within_a_batch_is_learned_once(device, http):
    item = {"decision_id": device.register().decide()["decision_id"], "reward": 1, "cost": 1}
    results = batch(http, "/feedback", [item | {"level": 9}, item, item, item | {"reward": 2}])
    assert codes(results) == ["invalid_request", None, None, "feedback_conflict"]
    assert [results[1]["duplicate"], results[2]["duplicate"]] == [False, True]
    assert device.get()["feedbacks"] == 1


def test_full_batches_work(http, name):
    names = [f"{name}-{number}" for number in range(1000)]
    batch(http, "/devices", [{"device_id": each, "levels": LEVELS} for each in names])
    decisions = batch(http, "/decide", [{"device_id": n, "cap": 1, "request_id": n} for n in names])
    reports = [{"decision_id": d["decision_id"], "reward": 1, "cost": None} for d in decisions]
    assert [receipt["device_id"] for receipt in batch(http, "/feedback", reports)] == names


@pytest.mark.parametrize("path", ["/devices", "/decide", "/feedback"])
def test_the_envelope_is_checked(http, path):
    assert batch(http, path, []) == []
    refused(http.post(f"{path}/batch", json={"items": [{}] * 1001}), 413, "too_large")
    refused(http.post(f"{path}/batch", json={"items": {}}), 422, "invalid_request", "/items")
    refused(http.post(f"{path}/batch", json=[]), 422, "invalid_request", "")
