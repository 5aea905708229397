"""`replay --in-order`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from budgeted_ucb.cli.shared import plots
from budgeted_ucb.cli.shared.connecting import connect, finite
from budgeted_ucb.cli.shared.errors import CommandError, reporting

if TYPE_CHECKING:
    from budgeted_ucb_sim.replay.text_files import TextFile
    from budgeted_ucb_sim.world.uplink.radio import Transmitter

PLOT_KINDS = (".png", ".svg", ".pdf")


def _option(meaning: str, *names: str, **options: Any) -> Any:
    return Option(*names, help=meaning, rich_help_panel="A trace of margins, in order", **options)


def _radio(meaning: str, **options: Any) -> Any:
    return Option(help=meaning, rich_help_panel="A trace, or a network server's log", **options)


InOrder = Annotated[bool, _option("Play a trace of margins as an uplink radio.", "--in-order")]
MarginColumn = Annotated[str, _option("dB above the floor; empty for a lost frame.")]
LinkColumn = Annotated[str | None, _option("Splits the trace.", show_default="link, if any")]
Offsets = Annotated[
    list[str] | None,
    _option("dB added to the trace: A,B,… or LINK=A,B,… Repeatable.", show_default="-6,0,6"),
]
Stretch = Annotated[int, _radio("Packets in each run.", min=1)]
Levels = Annotated[str | None, _radio("A,B,… in dBm, with --costs.", show_default="0,2,…,14")]
RoundsPerChange = Annotated[int, _radio("The device's setting.", min=1)]
MarginError = Annotated[float, _option("The receiver reads this many dB high.", callback=finite)]
NoMargins = Annotated[bool, _option("The receiver reports no margins.", "--no-margins")]
Plot = Annotated[Path | None, _radio("Draw level and margin over time: .png, .svg or .pdf.")]


@dataclass(frozen=True)
class CommonOptions:
    """Those that go with every kind of replay."""

    decimal: str | None
    costs: str | None
    cost_weight: float | None
    policy: list[str] | None
    url: str | None
    api_key: str | None


@dataclass(frozen=True)
class TraceOptions:
    """Those that mean nothing for a log of levels and rewards."""

    margin_column: str
    link_column: str | None
    offsets: list[str] | None
    stretch: int
    levels: str | None
    rounds_per_change: int
    margin_error: float
    no_margins: bool
    adr_margin: list[float] | None
    plot: Path | None

    def read_margin(self, margin_db: float) -> float | None:
        return None if self.no_margins else margin_db + self.margin_error

    def transmitter(self, common: CommonOptions) -> "Transmitter":
        from budgeted_ucb_sim.replay import in_order

        return in_order.transmitter(
            self.levels, common.costs, common.cost_weight, self.rounds_per_change, common.decimal
        )

    def prepare_plot(self) -> None:
        if not (plot := self.plot):
            return
        if plot.suffix.lower() not in PLOT_KINDS or plot.is_dir():
            raise CommandError(f"--plot takes a file that ends in one of {', '.join(PLOT_KINDS)}.")
        plots.prepare(plot.parent, "--plot")


def replay_trace(file: "TextFile", common: CommonOptions, options: TraceOptions) -> None:
    from budgeted_ucb_sim.errors import SimulationError
    from budgeted_ucb_sim.playing import terminal, uplinks
    from budgeted_ucb_sim.replay import in_order, traces

    options.prepare_plot()
    with reporting(SimulationError):
        sender = options.transmitter(common)
        with terminal.reading_bar(file.path) as advance:
            links = traces.read(
                file, options.margin_column, options.link_column, common.decimal, advance
            )
        offsets_db = traces.offsets(links, options.offsets or [])
        runs = in_order.runs(links, offsets_db, options.stretch, sender)
        contest = uplinks.Contest(
            runs, common.policy, options.adr_margin, sender, options.read_margin
        )
    in_order.print_trace(links, offsets_db)
    with connect(common.url, common.api_key) as (_, client):
        played = contest.play(client)
    in_order.print_results(played)
    uplinks.print_key(sender)
    if plot := options.plot:
        from budgeted_ucb_sim.replay import timeline

        timeline.draw(played, offsets_db, plot)
        print(f"{plot} shows the first stretch of up to {timeline.MOST_LINKS} links.")
