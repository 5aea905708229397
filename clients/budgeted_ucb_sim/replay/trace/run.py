"""The steps of `replay trace`."""

from budgeted_ucb_io import plots, terminal
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_sim.playing import uplinks
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.options import TraceOptions
from budgeted_ucb_sim.replay.radio import transmitter
from budgeted_ucb_sim.replay.trace import in_order, traces


def replay_trace(file: TextFile, options: TraceOptions, connect: Connect) -> None:
    plots.prepare_file(options.plot)
    sender = transmitter(options)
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
