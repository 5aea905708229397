"""Stored state is read by position. If this fails, add a format and an upgrade step."""

from dataclasses import fields

import pytest

from budgeted_ucb.learning.packing import FORMATS
from budgeted_ucb.learning.registry import POLICIES

# With each list's length for 40 levels.
FIELDS = {
    "RewardCurve": "fitted[32] tilt[32] covariance[528]",
    "RewardModel": "readings worst good good_weight usual recent noise_variance noise_weight "
    "cusum_up cusum_down outliers_in_a_row pending_forgetting count[40] mean[40]",
    "LinkModel": "packets lowest_db log_odds near_floor_share by_low_floor[32] "
    "by_high_floor[32] recent[32]",
    "CostModel": "known reports_while_unknown cap_size least_size noise_variance noise_weight bias "
    "drift_variance outlier_run own_outlier_run[32] count[32] mean[32] prediction_error[32] "
    "overshoots[32] expected_to_fit[32]",
    "Unanswered": "lag waiting[32] missed[32] answered[32]",
    "Retests": "last_round unmeasured reward_shortfall forgone[32] failures[32]",
    "Guard": "applies sent[32] arrived[32]",
    "Objective": "aim_offset",
    "Plays": "count[40]",
    "Sums": "plays[40] reward_count[40] reward_sum[40] cost_count[40] cost_sum[40]",
    "Spread": "count mean squares",
    "Queue": "backlog",
}
RECORDS = {
    "budgeted-ucb": (
        3,
        "RewardCurve RewardModel LinkModel CostModel Unanswered Retests Guard Objective Plays",
    ),
    "budgeted-ucb-paper": (1, "Sums"),
    "ucb1": (1, "Sums"),
    "thompson": (1, "Sums Spread"),
    "epsilon-greedy": (1, "Sums"),
    "virtual-queue": (1, "Sums Queue"),
}


@pytest.mark.parametrize("policy", RECORDS)
def test_the_format_is_unchanged(policy):
    stored = [
        " ".join(
            field.name + (f"[{length}]" if length else "")
            for field, length in zip(fields(record), record.lengths(40), strict=True)
        )
        for record in POLICIES[policy].record_types
    ]
    number, records = RECORDS[policy]
    assert (FORMATS[policy], stored) == (number, [FIELDS[name] for name in records.split()])
