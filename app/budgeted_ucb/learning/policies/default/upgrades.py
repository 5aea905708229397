"""Reads the default policy's state as earlier releases stored it. These layouts never change.

In a layout, a field has one double, or one for each level [L], rung [R] or pair of rungs [P]. Those
releases learned more than 32 levels as 32 evenly spaced rungs.
"""

from dataclasses import fields
from math import exp, isinf, isnan
from operator import mul, sub
from struct import unpack
from typing import Any

from budgeted_ucb.learning.clamping import clamp
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, between, even_steps
from budgeted_ucb.learning.policies.default.link_model import LinkModel
from budgeted_ucb.learning.policies.default.models import Models
from budgeted_ucb.learning.policies.default.parameters import LONG_MEMORY, SHORT_MEMORY
from budgeted_ucb.learning.policies.default.policy import BudgetedUcb
from budgeted_ucb.learning.record import Column
from budgeted_ucb.learning.settings import DeviceSettings

MOST_RUNGS = 32

FORMAT_1 = """
    format
    clock noise_variance noise_count rise drop reward_news scale stake
    reward_count[L] reward_mean[L] seen_at[L] reward_estimate[L] bonus[L]
    known bias last_surprise surprise_run surprised_in cost_news reach
    guess[L] cost_count[L] cost_mean[L] scatter[L] scatter_count[L] set_aside[L] cost_estimate[L]
    width[L] bonus[L]
    last_heard all_audible_from usual_lag usual_gap answers
    plays[L] gap[L] unanswered[L] silent_since[L] muted_until[L]
    last_probe next_probe
"""
# The variance, in `scale` squared, that a level's mean reward gained with each round of its age.
FORMAT_1_FADING = 2.5e-5

# Named by the record and the field that hold them today. Those with no record are gone.
_REWARDS = """
    format
    estimator.fitted[R] estimator.tilt[R] estimator.covariance[P]
    rewards.readings rewards.worst rewards.good rewards.good_weight rewards.usual rewards.recent
    estimator.noise_variance estimator.noise_weight estimator.cusum_up estimator.cusum_down
    rewards.outliers_in_a_row estimator.pending_forgetting rewards.count[L] rewards.mean[L]
"""
_COSTS = """
    costs.cap_size costs.least_size costs.noise_variance costs.noise_weight costs.bias
    costs.drift_variance costs.outlier_run costs.own_outlier_run[R] costs.count[R] costs.mean[R]
    costs.prediction_error[R] costs.overshoots[R] costs.expected_to_fit[R]
"""
_UNANSWERED = "unanswered.waiting[R] unanswered.missed[R] unanswered.answered[R]"
_RETESTS = "retests.reward_shortfall retests.forgone[R] retests.failures[R]"
_DELIVERIES = "near_floor_share by_low_floor[R] by_high_floor[R] recent[R]"
FORMAT_2 = f"""
    {_REWARDS} costs.known {_COSTS} unanswered.lag last_report_round {_UNANSWERED}
    retests.last_round retests.unmeasured owed {_RETESTS}
    costs.reports_while_unknown reports_losses heard_on rewards.plays[L]
    packets lowest_db log_odds highest_db repeat_share {_DELIVERIES}
"""
FORMAT_3 = f"""
    {_REWARDS} packets lowest_db log_odds {_DELIVERIES}
    costs.known costs.reports_while_unknown {_COSTS} unanswered.lag {_UNANSWERED}
    retests.last_round retests.unmeasured {_RETESTS}
    guard.applies guard.sent[R] guard.arrived[R] rewards.aim_offset rewards.plays[L]
"""


def from_format_1(settings: DeviceSettings, state: bytes) -> BudgetedUcb:
    """Keeps the measurements. What was inferred from them is inferred anew."""
    old, policy = _read(FORMAT_1, state, len(settings.levels)), BudgetedUcb.new(settings)
    models, costs = policy.models, policy.models.costs
    models.rewards.plays, models.unanswered.lag = old["plays"], old["usual_lag"]
    models.unanswered.answered = [min(count, LONG_MEMORY) for count in old["plays"]]

    each = zip(old["scatter_count"], old["scatter"], old["cost_mean"], strict=True)
    scatters = [(n, min(x / cost / cost, 1.0)) for n, x, cost in each if abs(cost) > NEGLIGIBLE]
    if weight := sum(count for count, _ in scatters):
        costs.noise_variance = sum(count * scatter for count, scatter in scatters) / weight
        costs.noise_weight = min(weight, LONG_MEMORY)
    costs.count = [count and clamp(count, 1.0, LONG_MEMORY) for count in old["cost_count"]]
    costs.mean, costs.expected_to_fit = old["cost_mean"], list(costs.count)
    costs.predict_untried(models.ladder)

    growth = FORMAT_1_FADING * old["scale"] * old["scale"]
    fading = growth / max(old["noise_variance"], growth, NEGLIGIBLE)
    ages = [max(old["clock"] - seen_at, 0.0) for seen_at in old["seen_at"]]
    counts = [n / (1 + n * fading * age) for n, age in zip(old["reward_count"], ages, strict=True)]
    if any(counts):
        _adopt_rewards(models, counts, old["reward_mean"], old["noise_variance"])
    return policy


def from_format_2(settings: DeviceSettings, state: bytes) -> BudgetedUcb:
    """It had no guard. Each level's mean reward stands for a few packets, so the device stays."""
    old = _read(FORMAT_2, state, len(settings.levels))
    policy = _from_records(settings, old)
    rewards, guard = policy.models.rewards, policy.models.guard
    if old["reports_losses"] or old["packets"]:
        guard.applies, guard.sent = True, [min(count, SHORT_MEMORY) for count in rewards.count]
        shares = [clamp((mean - rewards.worst) / rewards.span, 0, 1) for mean in rewards.mean]
        guard.arrived = list(map(mul, guard.sent, shares))
    return policy


def from_format_3(settings: DeviceSettings, state: bytes) -> BudgetedUcb:
    return _from_records(settings, _read(FORMAT_3, state, len(settings.levels)))


def _from_records(settings: DeviceSettings, old: dict[str, Any]) -> BudgetedUcb:
    policy, level_count = BudgetedUcb.new(settings), len(settings.levels)
    models, steps = policy.models, even_steps(level_count, min(level_count, MOST_RUNGS))
    rungs = [below + (share >= 0.5) for below, share in steps]

    def by_level(name: str) -> list[float]:
        if name in ("costs.mean", "costs.prediction_error", "by_low_floor", "by_high_floor"):
            return [between(old[name], *step) for step in steps]
        return [old[name][rung] / rungs.count(rung) for rung in rungs]

    for owner in ("rewards", "costs", "unanswered", "retests", "guard", "estimator"):
        for field in fields(record := getattr(models, owner)):
            if (name := f"{owner}.{field.name}") in old:
                is_by_rung = field.type is Column and len(old[name]) < level_count
                setattr(record, field.name, by_level(name) if is_by_rung else old[name])
    if old["packets"]:
        # The chances were kept for two floors of the receiver, and weighed so.
        odds = 0.08 * (old["lowest_db"] / 7) ** 2 if old["lowest_db"] > 0 else 1.0
        low = 1 / (1 + odds * exp(-clamp(old["log_odds"], -4, 4)))
        floors = zip(by_level("by_low_floor"), by_level("by_high_floor"), strict=True)
        models.use_link_model()
        assert isinstance(models.estimator, LinkModel)
        once = [low * at_low + (1 - low) * at_high for at_low, at_high in floors]
        models.estimator.adopt(models.ladder, once, old["packets"])
        models.estimator.allow_for(old["lowest_db"])
        guard, implied = models.guard, models.estimator.implied(models.ladder)
        models.estimator.sent = list(guard.sent)
        models.estimator.surplus = list(map(sub, guard.arrived, map(mul, guard.sent, implied)))
    return policy


def _adopt_rewards(models: Models, counts: Column, means: Column, variance: float) -> None:
    rewards, total, levels = models.rewards, sum(counts), list(zip(counts, means, strict=True))
    rewards.usual = rewards.recent = usual = sum(map(mul, counts, means)) / total
    rewards.worst = min(0.0, *(mean for count, mean in levels if count))
    spread = variance + sum(count * (mean - usual) ** 2 for count, mean in levels) / total
    above = usual - rewards.worst
    rewards.good = usual + spread / above if above > NEGLIGIBLE else usual
    rewards.good_weight = max(above, 0.0) * min(total, SHORT_MEMORY)
    rewards.readings, rewards.count, rewards.mean = clamp(total, 1.0, LONG_MEMORY), counts, means
    models.use_reward_curve(variance, rewards.readings)


def _read(layout: str, state: bytes, level_count: int) -> dict[str, Any]:
    rungs = min(level_count, MOST_RUNGS)
    lengths = {"": 1, "L]": level_count, "R]": rungs, "P]": rungs * (rungs + 1) // 2}
    fields = [field.partition("[")[::2] for field in layout.split()]
    if len(state) != 8 * sum(lengths[kind] for _, kind in fields):
        raise ValueError("the learner's state has the wrong length for its settings")
    values, old = iter(unpack(f"<{len(state) // 8}d", state)), {}
    for name, kind in fields:
        column = [next(values) for _ in range(lengths[kind])]
        for value in column:
            if isnan(value) or (isinf(value) and name != "last_surprise"):
                raise ValueError(f"the learner's state holds {value}")
        old[name] = column if kind else column[0]
    return old
