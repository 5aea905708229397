"""Stored state is read by position. If this fails, add a format and an upgrade step."""

from dataclasses import fields

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.packing import FORMATS
from budgeted_ucb.learning.settings import DeviceSettings

# With each list's length for 40 levels.
FIELDS = {
    "Rewards": "readings worst good good_weight usual recent outliers_in_a_row aim_offset "
    "plays[40] count[40] mean[40]",
    "CostModel": "known reports_while_unknown cap_size least_size noise_variance noise_weight bias "
    "drift_variance outlier_run own_outlier_run[40] count[40] mean[40] prediction_error[40] "
    "overshoots[40] expected_to_fit[40]",
    "Unanswered": "lag waiting[40] missed[40] answered[40]",
    "Retests": "last_round unmeasured reward_shortfall forgone[40] failures[40]",
    "Guard": "applies run sent[40] arrived[40] in_outages[40]",
    "RewardCurve": "noise_variance noise_weight cusum_up cusum_down pending_forgetting "
    "fitted[32] tilt[32] covariance[528]",
    "LinkModel": "without_margin waived_db odds_of_half odds_of_one at_risk[40] cleared[40] "
    "sent[40] surplus[40]",
    "Payoffs": "variance mean[40]",
    "Sums": "plays[40] reward_count[40] reward_sum[40] cost_count[40] cost_sum[40]",
    "Spread": "count mean squares",
    "Queue": "backlog",
}
RECORDS = {
    ("budgeted-ucb", 4): "Rewards CostModel Unanswered Retests Guard RewardCurve",
    ("budgeted-ucb", 5): "Rewards CostModel Unanswered Retests Guard LinkModel Payoffs",
    ("budgeted-ucb-paper", 1): "Sums",
    ("ucb1", 1): "Sums",
    ("thompson", 1): "Sums Spread",
    ("epsilon-greedy", 1): "Sums",
    ("virtual-queue", 1): "Sums Queue",
}


@pytest.mark.parametrize(("policy", "number"), RECORDS)
def test_the_format_is_unchanged(policy, number):
    stored = [
        " ".join(
            field.name + (f"[{length}]" if length else "")
            for field, length in zip(fields(record), record.lengths(40), strict=True)
        )
        for record in FORMATS[policy][number]
    ]
    assert stored == [FIELDS[name] for name in RECORDS[policy, number].split()]


def test_a_radio_carries_no_gaussian_process():
    learner = Learner(DeviceSettings(tuple(range(40))), 0)
    before = len(learner.state())
    learner.observe(39, 9, 1, 1, margin_db=5)
    assert len(learner.state()) < before - 8 * 350
