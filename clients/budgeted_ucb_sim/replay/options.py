"""The options that several kinds of replay share."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from budgeted_ucb_sim.errors import SimulationError, printable
from budgeted_ucb_sim.playing import plots
from budgeted_ucb_sim.replay.samples import setting
from budgeted_ucb_sim.replay.samples.measured import MOST_LEVELS
from budgeted_ucb_sim.world.uplink.radio import Transmitter

PLOT_KINDS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Options:
    """Those of every replay."""

    log_files: list[Path]
    decimal: str | None
    costs: str | None

    @property
    def title(self) -> str:
        first, *others = self.log_files
        return printable(first.name or str(first)) + (f" and {len(others)} more" if others else "")


@dataclass(frozen=True)
class RadioOptions(Options):
    """For any log that is played in order, as an uplink radio."""

    stretch: int
    levels: str | None
    rounds_per_change: int | None
    adr_margin: list[float] | None
    plot: Path | None

    def transmitter(self, cost_weight: float | None = None) -> Transmitter:
        return transmitter(
            self.levels, self.costs, cost_weight, self.rounds_per_change, self.decimal
        )

    def prepare_plot(self) -> None:
        if not (plot := self.plot):
            return
        if plot.suffix.lower() not in PLOT_KINDS or plot.is_dir():
            kinds = ", ".join(PLOT_KINDS)
            raise SimulationError(f"--plot takes a file that ends in one of {kinds}.")
        plots.prepare(plot.parent, "--plot")


def transmitter(
    levels: str | None,
    costs: str | None,
    cost_weight: float | None,
    rounds_per_change: int | None,
    decimal: str | None,
) -> Transmitter:
    chosen = (
        Transmitter(rounds_per_change=rounds_per_change) if rounds_per_change else Transmitter()
    )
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
