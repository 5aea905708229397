"""What a replay was asked for, and which options go with which kind of log."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import plots
from budgeted_ucb_sim.replay.trace import in_order
from budgeted_ucb_sim.world.uplink.radio import Transmitter

PLOT_KINDS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Options:
    """Those of every replay."""

    log_file: Path
    decimal: str | None
    costs: str | None
    cost_weight: float | None
    policy: list[str] | None


@dataclass(frozen=True)
class SampleOptions(Options):
    """For a log of levels and rewards."""

    level_column: str | None
    reward_column: str
    cost_column: str | None
    bin_width: float | None
    missing_reward: float | None
    cost_noise: float
    cap: str | None
    cap_column: str | None
    penalty: float | None
    rounds: int
    seeds: int
    datasheet: bool


@dataclass(frozen=True)
class RadioOptions(Options):
    """For any log that is played in order, as an uplink radio."""

    stretch: int
    levels: str | None
    rounds_per_change: int
    adr_margin: list[float] | None
    plot: Path | None

    def transmitter(self) -> Transmitter:
        return in_order.transmitter(
            self.levels, self.costs, self.cost_weight, self.rounds_per_change, self.decimal
        )

    def prepare_plot(self) -> None:
        if not (plot := self.plot):
            return
        if plot.suffix.lower() not in PLOT_KINDS or plot.is_dir():
            kinds = ", ".join(PLOT_KINDS)
            raise SimulationError(f"--plot takes a file that ends in one of {kinds}.")
        plots.prepare(plot.parent, "--plot")


@dataclass(frozen=True)
class TraceOptions(RadioOptions):
    """For a trace of margins."""

    margin_column: str
    link_column: str | None
    offsets: list[str] | None
    margin_error: float
    no_margins: bool

    def read_margin(self, margin_db: float) -> float | None:
        return None if self.no_margins else margin_db + self.margin_error


@dataclass(frozen=True)
class NetworkOptions(RadioOptions):
    """For a network server's log."""

    logged_power: float | None
    longest_gap: int
    play_all: bool


def refuse_idle(flags: Mapping[str, str], kind: type[Options]) -> None:
    """An option of another kind of replay would silently do nothing. `flags` is by field."""
    for name, flag in flags.items():
        if _has(name, kind) or not _has(name, SampleOptions, TraceOptions, NetworkOptions):
            continue
        if kind is NetworkOptions:
            fault = "does not go with a network server's log"
        elif not _has(name, SampleOptions, TraceOptions):
            fault = "needs a network server's log, in JSON"
        elif kind is TraceOptions:
            fault = "does not go with --in-order"
        elif _has(name, RadioOptions):
            fault = "needs --in-order, or a network server's log"
        else:
            fault = "needs --in-order"
        raise SimulationError(f"{flag} {fault}.")


def _has(name: str, *kinds: type[Options]) -> bool:
    return any(field.name == name for kind in kinds for field in fields(kind))
