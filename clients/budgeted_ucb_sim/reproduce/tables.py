"""The figures' numbers as CSV files, and their summary in the terminal."""

import csv
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from budgeted_ucb_io import terminal
from budgeted_ucb_sim.reproduce.experiments import (
    DEFAULT,
    LEVEL_COUNTS,
    POLICIES,
    SCHEDULES,
    Curves,
    Experiments,
    Growth,
)
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.scoring import mean_score

SUMMARY = ("caps", "policy", "violations", "objective", "regret", "share", "rounds_over_budget")


def write(experiments: Experiments, folder: Path) -> None:
    def save(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])

    rounds = range(1, experiments.rounds + 1)
    caps = [experiments.devices(DEFAULT, schedule)[0].caps for schedule in SCHEDULES]
    save("summary", SUMMARY, _summary(experiments))
    save("caps", ("round", *SCHEDULES), zip(rounds, *caps, strict=True))
    for schedule in SCHEDULES:
        curves = {policy: experiments.curves(policy, schedule) for policy in POLICIES}
        by_round = [
            (policy, *values)
            for policy in POLICIES
            for values in zip(rounds, *curves[policy], experiments.budget, strict=True)
        ]
        save(f"{schedule}-caps", ("policy", "round", *Curves._fields, "budget"), by_round)
    by_level_count = [
        (policy, *values)
        for policy in POLICIES
        for values in zip(LEVEL_COUNTS, experiments.objective_by_level_count(policy), strict=True)
    ]
    save("scalability", ("policy", "levels", "objective"), by_level_count)
    by_horizon = [
        (policy, "T" if grows else experiments.fixed_budget_rounds, *values)
        for grows, policy in product((False, True), POLICIES)
        for values in zip(
            experiments.horizons, *experiments.growth(policy, budget_grows=grows), strict=True
        )
    ]
    save("growth", ("policy", "budget_rounds", "rounds", *Growth._fields), by_horizon)


def print_summary(experiments: Experiments) -> None:
    terminal.print_table(
        f"\n{experiments.rounds:,} rounds, mean of {experiments.seeds} seeds",
        (*SUMMARY[:3], "objective/10⁶", "regret/10⁶", "share", "v_t > δ_t"),
        [
            (
                *(caps, policy, f"{violations:,.1f}"),
                *(f"{objective / 1e6:,.1f}", f"{regret / 1e6:,.1f}"),
                *(terminal.share(share), f"{over:,}"),
            )
            for caps, policy, violations, objective, regret, share, over in _summary(experiments)
        ],
        text_columns=2,
    )
    terminal.print_table(
        f"\nGrowth as a power of T, from {experiments.horizons[0]:,} to "
        f"{experiments.horizons[-1]:,} rounds. 1 is linear; √(T ln T) is about 0.6.",
        ("policy", "regret", "violations", "regret, T_bud = T", "violations, T_bud = T"),
        [
            [policy]
            + [
                _exponent(experiments.horizons, values)
                for grows in (False, True)
                for values in experiments.growth(policy, budget_grows=grows)
            ]
            for policy in POLICIES
        ],
    )


def _summary(experiments: Experiments) -> list[tuple[str, str, float, float, float, float, int]]:
    rows = []
    for schedule, policy in product(SCHEDULES, POLICIES):
        violations, objective, regret, violation_rate = experiments.curves(policy, schedule)
        share = mean_score(experiments.devices(policy, schedule)).share
        over = int((violation_rate > experiments.budget).sum())
        rows.append((schedule, policy, violations[-1], objective[-1], regret[-1], share, over))
    return rows


def _exponent(horizons: Sequence[int], values: Floats) -> str:
    if not values.all():
        return "n/a"
    return f"{np.polyfit(np.log(horizons), np.log(values), 1)[0]:z.2f}"
