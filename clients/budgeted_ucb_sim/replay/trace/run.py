"""`replay --in-order`: its options, and its steps."""

from dataclasses import dataclass

from budgeted_ucb_sim.playing import terminal, uplinks
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.options import RadioOptions
from budgeted_ucb_sim.replay.trace import in_order, traces
from budgeted_ucb_sim.tables.text_files import TextFile


@dataclass(frozen=True)
class TraceOptions(RadioOptions):
    cost_weight: float | None
    policy: list[str] | None
    margin_column: str
    link_column: str | None
    offsets: list[str] | None
    margin_error: float
    no_margins: bool

    def read_margin(self, margin_db: float) -> float | None:
        return None if self.no_margins else margin_db + self.margin_error


def replay_trace(file: TextFile, options: TraceOptions, connect: Connect) -> None:
    options.prepare_plot()
    sender = options.transmitter(options.cost_weight)
    with terminal.reading_bar(file.path) as advance:
        links = traces.read(
            file, options.margin_column, options.link_column, options.decimal, advance
        )
    offsets_db = traces.offsets(links, options.offsets or [])
    in_order.warn_of_negative_margins(links, offsets_db)
    runs = in_order.runs(links, offsets_db, options.stretch, sender)
    contest = uplinks.Contest(runs, options.policy, options.adr_margin, sender, options.read_margin)
    in_order.print_trace(links, offsets_db)
    with connect() as (_, client):
        played = contest.play(client)
    in_order.print_results(played)
    uplinks.print_key(sender)
    if plot := options.plot:
        from budgeted_ucb_sim.replay.trace import timeline  # It needs matplotlib.

        timeline.draw(played, offsets_db, plot)
        print(f"{plot} shows the first stretch of up to {timeline.MOST_LINKS} links.")
