"""The six figures."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from budgeted_ucb_sim.reproduce.experiments import (
    DEFAULT,
    LEVEL_COUNTS,
    PAPER_LEVELS,
    POLICIES,
    PRINTED,
    SCHEDULES,
    Experiments,
)

# Okabe and Ito's colours, which colour-blind readers can tell apart. The baselines are dashed
# differently too, since they lie on top of one another.
COLOURS = ("#0072b2", "#d55e00", "#e69f00", "#009e73", "#555555", "#cc79a7", "#56b4e9")
DASHES = ("-", "-", "-", "-.", "--", ":", (0, (5, 3)))
STYLES: dict[str, dict[str, Any]] = {
    policy: {"label": policy, "color": colour, "linestyle": dashes}
    for policy, colour, dashes in zip(POLICIES, COLOURS, DASHES, strict=True)
}
STYLES[PRINTED]["linewidth"] = 3.5  # Others often cover it.
REFERENCE: dict[str, Any] = {"color": "black", "linewidth": 7, "alpha": 0.15}
OBJECTIVE = "Objective, Λ = 10⁶ (millions)"
REGRET = "Regret |Σ(μ* − r)| (millions)"
PANEL_INCHES = (4.6, 3.5)


def draw(experiments: Experiments, folder: Path) -> None:
    figures = {
        "caps": _caps(experiments),
        **{f"{schedule}-caps": _performance(experiments, schedule) for schedule in SCHEDULES},
        "scalability": _scalability(experiments),
        "budget": _budget(experiments),
        "growth": _growth(experiments),
    }
    for name, figure in figures.items():
        legend = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if legend:
            figure.legend(legend.values(), legend, loc="outside right center", frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=110)


def _panels(title: str, rows: int, columns: int, x_label: str) -> tuple[Figure, Any]:
    width, height = PANEL_INCHES
    figure = Figure((width * max(columns, 2) + 2, height * rows + 0.5), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    panels = figure.subplots(rows, columns)
    for axes in figure.axes:
        axes.set(xlabel=x_label, axisbelow=True)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _caps(experiments: Experiments) -> Figure:
    figure, panels = _panels("The two cap schedules (first seed)", 1, 2, "Round")
    for axes, schedule in zip(panels, SCHEDULES, strict=True):
        caps = experiments.devices(DEFAULT, schedule)[0].caps
        axes.plot(np.arange(1, len(caps) + 1), caps, ".", markersize=2, color=COLOURS[0])
        axes.set(title=f"{schedule.title()} caps", ylabel="Cap (W)")
    return figure


def _performance(experiments: Experiments, schedule: str) -> Figure:
    title = f"{schedule.title()} caps, mean of {experiments.seeds} seeds"
    figure, (violations, objective, regret) = _panels(title, 1, 3, "Round")
    rounds = np.arange(1, experiments.rounds + 1)
    for policy, style in STYLES.items():
        curves = experiments.curves(policy, schedule)
        violations.plot(rounds, curves.violations, **style)
        objective.plot(rounds, curves.objective / 1e6, **style)
        regret.plot(rounds, curves.regret / 1e6, **style)
    violations.set_title("Cumulative violations")
    objective.set_title(OBJECTIVE)
    regret.set_title(REGRET)
    return figure


def _scalability(experiments: Experiments) -> Figure:
    figure, axes = _panels("The final objective on linear caps", 1, 1, "Levels, K")
    groups, width = np.arange(len(LEVEL_COUNTS)), 0.85 / len(POLICIES)
    for place, (policy, style) in enumerate(STYLES.items()):
        heights = np.array(experiments.objective_by_level_count(policy)) / 1e6
        axes.bar(groups + place * width, heights, width, label=policy, color=style["color"])
    axes.set_xticks(groups + width * (len(POLICIES) - 1) / 2, LEVEL_COUNTS)
    axes.set_ylabel(OBJECTIVE)
    return figure


def _budget(experiments: Experiments) -> Figure:
    figure, panels = _panels("The violation rate against its budget", 1, 2, "Round")
    rounds = np.arange(1, experiments.rounds + 1)
    for axes, schedule in zip(panels, SCHEDULES, strict=True):
        for policy, style in STYLES.items():
            axes.plot(rounds, experiments.curves(policy, schedule).violation_rate, **style)
        axes.plot(rounds, experiments.budget, label="the budget $δ_t$", **REFERENCE)
        axes.set(title=f"{schedule.title()} caps", ylabel="$v_t$")
    return figure


def _growth(experiments: Experiments) -> Figure:
    figure, panels = _panels("Growth with the horizon, on random caps", 2, 2, "Horizon, T")
    horizons = np.array(experiments.horizons)
    bounds = np.sqrt(PAPER_LEVELS * horizons * np.log(horizons)), np.log(horizons)
    for row, budget_grows in zip(panels, (False, True), strict=True):
        growths = {each: experiments.growth(each, budget_grows=budget_grows) for each in POLICIES}
        budget = "T" if budget_grows else experiments.fixed_budget_rounds
        for place, (name, unit) in enumerate([(REGRET, 1e6), ("Violations", 1)]):
            axes, bound = row[place], bounds[place]
            for policy, style in STYLES.items():
                axes.plot(horizons, growths[policy][place] / unit, marker=".", **style)
            # The theorem gives no constant, so its curve starts where the printed rule's does.
            scaled = bound / bound[0] * growths[PRINTED][place][0] / unit
            axes.plot(horizons, scaled, label="the theorem:\n√(KT ln T) and ln T", **REFERENCE)
            axes.set_xscale("log")
            axes.set_yscale("symlog", linthresh=1)
            axes.set_ylim(bottom=0)
            axes.set_xticks(horizons, horizons)
            axes.minorticks_off()
            axes.set_title(f"{name}, $T_{{bud}}$ = {budget}")
    return figure
