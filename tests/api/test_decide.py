from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import Device, ok, refused


def test_the_first_decision_is_the_cheapest_level(device):
    decision = device.register().decide(0.55)
    assert isinstance(decision.pop("decision_id"), str)
    assert decision == {
        "device_id": device.name,
        "round": 1,
        "level": 0.1,
        "mode": "fallback",
        "cap": 0.55,
        "expected_cost": None,
        "budget": 0.5,
        "violation_rate": 0,
    }


def test_a_trained_device_takes_the_best_level_that_fits(device):
    device.register().play([2] * 20)
    decisions = device.play([0.55, 0.7, 0.69, 0.01, -5])
    assert [(d["level"], d["mode"], d["expected_cost"]) for d in decisions] == [
        (0.4, "safe", 0.4),
        (0.7, "safe", 0.7),
        (0.4, "safe", 0.4),
        (0.1, "fallback", 0.1),
        (0.1, "fallback", 0.1),
    ]


@pytest.mark.parametrize("policy", ["ucb1", "thompson", "epsilon-greedy", "virtual-queue"])
def test_policies_without_branches_say_explore(device, policy):
    assert {d["mode"] for d in device.register(policy=policy).play([0.2] * 8)} == {"explore"}


@pytest.mark.parametrize("policy", ["thompson", "epsilon-greedy"])
def test_a_seed_fixes_a_random_policy(http, name, policy):
    def levels(tag, seed):
        device = Device(http, name + tag).register(policy=policy, seed=seed)
        return [d["level"] for d in device.play([1] * 40)]

    assert levels("a", 1) == levels("b", 1) != levels("c", 2)


def test_a_retry_gets_the_same_answer_and_uses_no_round(device):
    request = {"request_id": "é" * 128, "allowed_levels": [0.1, 0.4]}
    first = device.register().decide(**request)
    ok(device.report(first, 1, 9))
    device.play([1] * 3)
    ok(device.put([5, 6]))
    assert device.decide(**request) == first
    assert device.decide("0.55", request_id="é" * 128, allowed_levels=[0.4, 0.1]) == first
    assert device.get()["rounds"] == 4


@pytest.mark.parametrize("change", [{"cap": 0.56}, {"allowed_levels": [0.1]}])
def test_a_request_id_with_other_content_is_a_conflict(device, change):
    device.register().decide(request_id="a")
    refused(device.ask(request_id="a", **change), 409, "request_conflict")
    assert device.get()["rounds"] == 1


def test_a_request_id_belongs_to_its_device(http, name):
    first, second = (Device(http, name + tag).register() for tag in "ab")
    first.decide(1, request_id="same")
    assert second.decide(2, request_id="same")["device_id"] == second.name


def test_simultaneous_calls_number_rounds_without_gaps(device):
    device.register()
    with ThreadPoolExecutor(16) as pool:
        decisions = list(pool.map(lambda n: device.decide(request_id=str(n // 2)), range(120)))
    assert decisions[::2] == decisions[1::2]
    assert sorted(d["round"] for d in decisions[::2]) == list(range(1, 61))


def test_allowed_levels_limit_one_decision(device):
    device.register().play([2] * 20)
    assert device.decide(2, allowed_levels=[0.1, 0.4000000059604645])["level"] == 0.4
    assert device.decide(0.2, allowed_levels=[1, 0.7])["level"] == 0.7
    assert device.decide(2)["level"] == 1


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"allowed_levels": []}, "/allowed_levels"),
        ({"allowed_levels": [0.1, 0.5]}, "/allowed_levels/1"),
        ({"request_id": ""}, "/request_id"),
        ({"request_id": "a" * 129}, "/request_id"),
        ({"request_id": 7}, "/request_id"),
        ({"cap": None}, "/cap"),
        ({"cap": True}, "/cap"),
        ({"power": 3}, "/power"),
    ],
)
def test_a_refused_decision_uses_no_round(device, fields, pointer):
    refused(device.register().ask(**fields), 422, "invalid_request", pointer)
    assert device.decide()["round"] == 1
