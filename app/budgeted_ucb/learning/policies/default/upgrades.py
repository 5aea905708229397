"""Reads the default policy's state as earlier releases stored it. These layouts never change.

In a layout, a field has one double, or one for each level [L], rung [R] or pair of rungs [P].
"""

from math import isinf, isnan
from struct import unpack
from typing import Any

from budgeted_ucb.learning.ladder import rung_count
from budgeted_ucb.learning.policies.default import measurements
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE
from budgeted_ucb.learning.policies.default.cost_model import CostModel
from budgeted_ucb.learning.policies.default.guard import Guard
from budgeted_ucb.learning.policies.default.link_model import LinkModel
from budgeted_ucb.learning.policies.default.models import Plays
from budgeted_ucb.learning.policies.default.objective import Objective
from budgeted_ucb.learning.policies.default.parameters import LONG_MEMORY
from budgeted_ucb.learning.policies.default.policy import BudgetedUcb
from budgeted_ucb.learning.policies.default.retests import Retests
from budgeted_ucb.learning.policies.default.reward_curve import RewardCurve
from budgeted_ucb.learning.policies.default.reward_model import RewardModel
from budgeted_ucb.learning.policies.default.unanswered import Unanswered
from budgeted_ucb.learning.settings import DeviceSettings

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
FORMAT_2 = """
    format
    curve.fitted[R] curve.tilt[R] curve.covariance[P]
    rewards.readings rewards.worst rewards.good rewards.good_weight rewards.usual rewards.recent
    rewards.noise_variance rewards.noise_weight rewards.cusum_up rewards.cusum_down
    rewards.outliers_in_a_row rewards.pending_forgetting rewards.count[L] rewards.mean[L]
    costs.known costs.cap_size costs.least_size costs.noise_variance costs.noise_weight costs.bias
    costs.drift_variance costs.outlier_run costs.own_outlier_run[R] costs.count[R] costs.mean[R]
    costs.prediction_error[R] costs.overshoots[R] costs.expected_to_fit[R]
    unanswered.lag last_report_round
    unanswered.waiting[R] unanswered.missed[R] unanswered.answered[R]
    retests.last_round retests.unmeasured owed retests.reward_shortfall
    retests.forgone[R] retests.failures[R]
    costs.reports_while_unknown reports_losses heard_on plays.count[L]
    link.packets lowest_db link.log_odds highest_db repeat_share link.near_floor_share
    link.by_low_floor[R] link.by_high_floor[R] link.recent[R]
"""


def from_format_1(settings: DeviceSettings, state: bytes) -> BudgetedUcb:
    """Keeps the measurements. What was inferred from them is inferred anew."""
    old = _read(FORMAT_1, state, len(settings.levels))
    growth = FORMAT_1_FADING * old["scale"] * old["scale"]
    fading = growth / max(old["noise_variance"], growth, NEGLIGIBLE)
    ages = [max(old["clock"] - seen_at, 0.0) for seen_at in old["seen_at"]]
    counts = zip(old["reward_count"], ages, strict=True)
    scatters = [
        (count, min(scatter / cost / cost, 1.0))
        for count, scatter, cost in zip(
            old["scatter_count"], old["scatter"], old["cost_mean"], strict=True
        )
        if count and abs(cost) > NEGLIGIBLE
    ]
    weight = sum(count for count, _ in scatters)
    cost_variance = sum(count * scatter for count, scatter in scatters) / weight if weight else 0.0
    measured = measurements.Measurements(
        old["noise_variance"],
        (cost_variance, min(weight, LONG_MEMORY)),
        old["usual_lag"],
        old["plays"],
        [count / (1 + count * fading * age) for count, age in counts],
        old["reward_mean"],
        old["cost_count"],
        old["cost_mean"],
    )
    policy = BudgetedUcb.new(settings)
    measurements.adopt(policy.models, measured)
    return policy


def from_format_2(settings: DeviceSettings, state: bytes) -> BudgetedUcb:
    """Keeps all but the lowest and the highest margin, which one wrong reading could have set."""
    level_count = len(settings.levels)
    old = _read(FORMAT_2, state, level_count)

    def own(record: str) -> dict[str, Any]:
        fields = (name.partition(".") for name in old)
        return {field: old[f"{record}.{field}"] for owner, _, field in fields if owner == record}

    policy = BudgetedUcb(
        settings,
        RewardCurve(**own("curve")),
        RewardModel(**own("rewards")),
        LinkModel(**own("link"), lowest_db=max(old["lowest_db"], 0.0)),
        CostModel(**own("costs")),
        Unanswered(**own("unanswered")),
        Retests(**own("retests")),
        Guard.blank(level_count),
        Objective.blank(level_count),
        Plays(**own("plays")),
    )
    if old["reports_losses"] or old["link.packets"]:
        measurements.start_guard(policy.models)
    return policy


def _read(layout: str, state: bytes, level_count: int) -> dict[str, Any]:
    rungs = rung_count(level_count)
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
