"""Stored state is read by position. If this fails, add a `FORMAT` and an upgrade step."""

from dataclasses import fields

import pytest

from budgeted_ucb.learning.record import FORMAT
from budgeted_ucb.learning.registry import POLICIES

FIELDS = {
    "Rewards": "clock noise_variance noise_count rise drop news scale stake count[] mean[] "
    "seen_at[] estimate[] bonus[]",
    "Costs": "known bias last_surprise surprise_run surprised_in news reach guess[] "
    "count[] mean[] scatter[] scatter_count[] set_aside[] estimate[] width[] "
    "hope[]",
    "Silence": "last_heard all_audible_from usual_lag usual_gap answers plays[] gap[] "
    "unanswered[] silent_since[] muted_until[]",
    "Probes": "last_round next_round",
    "Sums": "plays[] reward_count[] reward_sum[] cost_count[] cost_sum[]",
    "Spread": "count mean squares",
    "Queue": "backlog",
}
RECORDS = {
    "budgeted-ucb": ["Rewards", "Costs", "Silence", "Probes"],
    "budgeted-ucb-paper": ["Sums"],
    "ucb1": ["Sums"],
    "thompson": ["Sums", "Spread"],
    "epsilon-greedy": ["Sums"],
    "virtual-queue": ["Sums", "Queue"],
}


@pytest.mark.parametrize("policy", RECORDS)
def test_format_1_is_unchanged(policy):
    stored = [
        " ".join(field.name + ("" if field.type is float else "[]") for field in fields(record))
        for record in POLICIES[policy].record_types
    ]
    assert (FORMAT, stored) == (1, [FIELDS[name] for name in RECORDS[policy]])
