"""Stored state is read by position. If this fails, add a format and an upgrade step."""

from dataclasses import fields

import pytest

from budgeted_ucb.learning.packing import FORMATS
from budgeted_ucb.learning.registry import POLICIES

# With each list's length for 40 levels.
FIELDS = {
    "Curve": "fitted[32] tilt[32] covariance[528]",
    "Rewards": "readings worst good good_weight usual recent noise_variance noise_weight rise "
    "drop wild_run to_forget count[40] mean[40]",
    "Costs": "known cap_size least_size noise_variance noise_weight bias drift_variance "
    "surprise_run own_run[32] count[32] mean[32] untried_error[32] overshoots[32] "
    "promises[32]",
    "Hearing": "lag last_heard waiting[32] missed[32] heard[32]",
    "Retests": "last_round unmeasured owed hurt forgone[32] failures[32]",
    "Reports": "blind heard_only heard_on plays[40]",
    "Margins": "packets lowest_db trust highest_db pinned edge trusting[32] doubting[32] "
    "lately[32]",
    "Sums": "plays[40] reward_count[40] reward_sum[40] cost_count[40] cost_sum[40]",
    "Spread": "count mean squares",
    "Queue": "backlog",
}
RECORDS = {
    "budgeted-ucb": (2, "Curve Rewards Costs Hearing Retests Reports Margins"),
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
