"""`replay --in-order`: what is played, and the report of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import terminal, uplinks
from budgeted_ucb_sim.replay.samples import setting
from budgeted_ucb_sim.replay.samples.measured import MOST_LEVELS
from budgeted_ucb_sim.replay.trace import traces
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio

MODEL = (
    "The fading is measured. The rest is a model: the trace is taken to be at the highest level,\n"
    "a lower level or an offset shifts each margin decibel for decibel, and a packet arrives if\n"
    "its margin is at least 0. This flatters any policy that trusts the margin."
)


def transmitter(
    levels: str | None,
    costs: str | None,
    cost_weight: float | None,
    rounds_per_change: int,
    decimal: str | None,
) -> Transmitter:
    chosen = Transmitter(rounds_per_change=rounds_per_change)
    if levels is not None:
        values = setting.listed_numbers(levels.split(","))
        if not 0 < len(values) <= MOST_LEVELS or any(a >= b for a, b in pairwise(values)):
            raise SimulationError(
                f"--levels takes up to {MOST_LEVELS} rising numbers in dBm, such as 2,8,14."
            )
        if costs is None:
            raise SimulationError("--levels needs --costs, with one cost for each level.")
        chosen = replace(chosen, levels=tuple(values))
    if costs is not None:
        chosen = replace(chosen, costs=tuple(setting.given_costs(chosen.levels, costs, decimal)))
    return chosen if cost_weight is None else replace(chosen, cost_weight=cost_weight)


def runs(
    links: Mapping[str, Floats],
    offsets_db: Mapping[str, Sequence[float]],
    packets: int,
    sender: Transmitter,
) -> dict[str, list[Floats]]:
    """Every stretch of each link, at each of its offsets."""
    return {
        link: [
            sender.shifted(stretch + offset_db)
            for stretch in traces.stretches(margins_db, packets)
            for offset_db in offsets_db[link]
        ]
        for link, margins_db in links.items()
    }


def print_trace(links: Mapping[str, Floats], offsets_db: Mapping[str, Sequence[float]]) -> None:
    rows = []
    for link, margins_db in links.items():
        heard = margins_db[~np.isnan(margins_db)]
        median = f"{np.median(heard):g}" if len(heard) else "n/a"
        lost = f"{len(margins_db) - len(heard):,}"
        shifts = ", ".join(f"{offset_db:g}" for offset_db in offsets_db[link])
        rows.append((link, f"{len(margins_db):,}", lost, median, shifts))
    headers = ("link", "frames", "lost", "median margin, dB", "offsets, dB")
    terminal.print_table("The trace", headers, rows)
    print(f"\n{MODEL}", flush=True)


def print_results(played: Mapping[str, Mapping[str, Sequence[UplinkRadio]]]) -> None:
    together: dict[str, list[UplinkRadio]] = {}
    for link, table in played.items():
        count = len(next(iter(table.values())))
        uplinks.print_results(f"\n{link}: mean of {count:,} run{'s' * (count > 1)}", table)
        for policy, radios in table.items():
            together.setdefault(policy, []).extend(radios)
    if len(played) > 1:
        uplinks.print_results(f"\nAll {len(played)} links", together)
