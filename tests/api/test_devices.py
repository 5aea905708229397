import pytest

from tests.support.api import LEVELS, Device, ok, refused


def test_registering_returns_the_defaults(device):
    created = ok(device.put(), 201)
    assert isinstance(created.pop("seed"), int)
    assert created == {
        "device_id": device.name,
        "levels": LEVELS,
        "costs": None,
        "policy": "budgeted-ucb",
        "initial_budget": 0.5,
        "budget_rounds": 2000,
        "risk": 0.05,
        "cost_weight": 0,
        "feedback_timeout_s": 604800,
        "missing_reward": None,
        "rounds_per_change": 1,
        "target_reward": None,
        "report_interval_s": None,
        "name": None,
        "level_names": None,
        "cost_unit": None,
        "group": None,
        "policy_options": {},
        "measured": 0,
        "rounds": 0,
        "feedbacks": 0,
        "expired": 0,
        "lost": 0,
        "excused": 0,
        "strengths_db": None,
        "transmissions": None,
        "doubling_price": 0,
        "violations": 0,
        "violation_rate": 0,
        "recent_violation_rate": 0,
        "budget": 0.5,
        "total_reward": 0,
        "total_cost": 0,
        "fallback_run": 0,
        "heard": 0,
        "retired": False,
        "idle_cost_per_day": 0,
        **dict.fromkeys(["cohort", "note", "mean_cost", "last_allowed_levels", "reported_level"]),
        **dict.fromkeys(f"battery_{end}" for end in ("capacity", "until", "left", "ends_at")),
        "last_level": None,
        "last_heard_at": None,
        "recent_reward": None,
        "attention": None,
        "needs_attention": False,
        "arms": [{"level": x, "plays": 0, "mean_reward": None, "mean_cost": None} for x in LEVELS],
    }


@pytest.mark.parametrize("costs", [[5.4, 9.3, 25.5], [25.5, 9.3, 5.4], [9.3, 5.4, 25.5]], ids=str)
def test_levels_come_back_ascending_with_their_costs(device, costs):
    created = ok(device.put([14, -16, 0], costs=[costs[2], costs[0], costs[1]]), 201)
    assert (created["levels"], created["costs"]) == ([-16, 0, 14], costs)
    assert device.get() == created


@pytest.mark.parametrize("count", [1, 256])
def test_the_fewest_and_the_most_levels_work(device, count):
    device.register(list(range(count))).play([300] * 5)
    assert sum(arm["plays"] for arm in device.get()["arms"]) == 5


def test_the_same_put_again_changes_nothing(device):
    device.register(costs=LEVELS).play([0.8] * 12)
    before = device.get()
    assert ok(device.put(costs=LEVELS)) == before == device.get()


def test_put_replaces_settings_but_keeps_seed_and_policy(device):
    device.register(policy="epsilon-greedy", seed=-(2**63), risk=0.2, policy_options={"epsilon": 1})
    after = ok(device.put(cost_weight=2))
    assert (after["policy"], after["seed"]) == ("epsilon-greedy", -(2**63))
    assert (after["risk"], after["policy_options"], after["cost_weight"]) == (0.05, {}, 2)
    assert ok(device.put(seed=2**63 - 1))["seed"] == 2**63 - 1 == device.get()["seed"]


def test_the_policy_cannot_change(device):
    before = device.register().get()
    refused(device.put([1, 2], policy="ucb1"), 409, "policy_fixed")
    assert device.get() == before


@pytest.mark.parametrize("policy", ["budgeted-ucb", "budgeted-ucb-paper"])
def test_new_levels_keep_what_was_learned_about_the_rest(device, policy):
    device.register(policy=policy).play([2] * 12)
    before = {arm["level"]: arm for arm in device.get()["arms"]}
    after = ok(device.put([0.05, 0.4, 1.0]))
    unknown = {"level": 0.05, "plays": 0, "mean_reward": None, "mean_cost": None}
    assert after["arms"] == [unknown, before[0.4], before[1.0]]
    assert (after["rounds"], after["feedbacks"]) == (12, 12)


def test_open_decisions_outlive_a_change_of_levels(device):
    device.register()
    kept, dropped, echoed = (device.decide(allowed_levels=[x]) for x in (0.4, 0.1, 0.1))
    ok(device.put([0.2, 0.3, 0.4]))
    ok(device.report(kept, 7, 0.4))
    assert ok(device.report(dropped, 1, 0.9))["violated"]
    ok(device.report(echoed, 1, 0.1, level=0.1))
    after = device.get()
    assert [arm["plays"] for arm in after["arms"]] == [0, 0, 1]
    assert after["arms"][2]["mean_reward"] == 7
    assert (after["feedbacks"], after["violations"], after["total_reward"]) == (3, 1, 9)


def test_the_budget_falls_to_zero_and_the_device_goes_on(device):
    decisions = device.register(initial_budget=0.4, budget_rounds=4).play([2] * 7)
    assert [d["budget"] for d in decisions] == pytest.approx([0.4, 0.3, 0.2, 0.1, 0, 0, 0])


def test_measurements_overrule_the_datasheet(device):
    device.register(costs=[level * 3 for level in LEVELS])
    assert device.decide(5)["expected_cost"] is not None
    assert device.play([0.75] * 40)[-1]["level"] == 0.7


def test_deleting_takes_the_decisions_too(device, http):
    old = device.register().decide(request_id="first")
    response = http.delete(device.path)
    assert (response.status_code, response.content) == (204, b"")
    refused(http.get(device.path), 404, "device_not_found")
    refused(http.delete(device.path), 404, "device_not_found")
    refused(device.ask(), 404, "device_not_found")
    new = device.register().decide(0.9, request_id="first")
    assert new["round"] == old["round"]
    refused(device.report(old), 404, "decision_not_found")
    assert device.get()["feedbacks"] == 0


def test_a_device_may_be_called_batch(http):
    assert Device(http, "batch").register().get()["device_id"] == "batch"
    assert http.delete("/devices/batch").status_code == 204


@pytest.mark.parametrize(
    ("settings", "pointer", "hint"),
    [
        ({"levels": []}, "/levels", "at least 1"),
        ({"levels": list(range(257))}, "/levels", "at most 256"),
        ({"levels": [1, 2, 1.0]}, "/levels", "1 is there twice"),
        ({"levels": [0.0, -0.0]}, "/levels", "twice"),
        ({"levels": [1, None]}, "/levels/1", "must be a number"),
        ({"levels": "1,2"}, "/levels", "JSON array"),
        ({"costs": [1, 2]}, "/costs", "4, not 2"),
        ({"policy": "best"}, "/policy", "virtual-queue"),
        ({"initial_budget": 1}, "/initial_budget", "not including 1"),
        ({"initial_budget": -0.1}, "/initial_budget", "from 0"),
        ({"budget_rounds": 0}, "/budget_rounds", "from 1"),
        ({"budget_rounds": 1.5}, "/budget_rounds", "whole number"),
        ({"budget_rounds": 10**40}, "/budget_rounds", "whole number"),
        ({"risk": 0}, "/risk", "1e-9"),
        ({"cost_weight": -1}, "/cost_weight", "from 0"),
        ({"feedback_timeout_s": 0}, "/feedback_timeout_s", "above 0"),
        ({"seed": 2**64}, "/seed", "64"),
        ({"seed": True}, "/seed", "whole number"),
        ({"policy_options": {"epsilon": 0.1}}, "/policy_options/epsilon", "has none"),
        (
            {"policy": "epsilon-greedy", "policy_options": {"epsilon": 2}},
            "/policy_options/epsilon",
            "from 0 to 1",
        ),
        ({"level": 3}, "/level", "the fields are levels,"),
    ],
)
def test_bad_settings_name_the_field_and_what_is_allowed(device, http, settings, pointer, hint):
    assert hint in refused(device.put(**settings), 422, "invalid_request", pointer)
    refused(http.get(device.path), 404, "device_not_found")
