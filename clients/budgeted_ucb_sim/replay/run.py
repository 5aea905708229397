"""Finds what kind of log a file holds, and replays it."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import fields
from pathlib import Path
from typing import Any

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import comparison, terminal, uplinks
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.network.logs.json_stream import is_json
from budgeted_ucb_sim.replay.network.run import replay_network
from budgeted_ucb_sim.replay.options import (
    NetworkOptions,
    SampleOptions,
    TraceOptions,
    refuse_idle,
)
from budgeted_ucb_sim.replay.samples import report, setting
from budgeted_ucb_sim.replay.samples.measured import Log, LogFormat
from budgeted_ucb_sim.replay.trace import in_order, traces
from budgeted_ucb_sim.tables.text_files import TextFile
from budgeted_ucb_sim.world.scenarios import Scenario


def replay(
    values: Mapping[str, Any], flags: Mapping[str, str], served: Sequence[str], connect: Connect
) -> None:
    """`values` holds every option, and `flags` those that the user typed, both by field."""
    path: Path = values["log_file"]
    of_table = TraceOptions if values["in_order"] else SampleOptions
    if values["decimal"] not in (None, ".", ","):
        raise SimulationError("--decimal must be . or ,")
    if not path.exists():
        refuse_idle(flags, NetworkOptions if "json" in "".join(path.suffixes) else of_table)
    with closing(TextFile(path)) as file:
        kind = NetworkOptions if is_json(file.opening) else of_table
        refuse_idle(flags, kind)
        options = kind(**{field.name: values[field.name] for field in fields(kind)})
        if isinstance(options, NetworkOptions):
            replay_network(file, options, connect)
        elif isinstance(options, TraceOptions):
            _replay_trace(file, options, connect)
        else:
            _replay_samples(file, options, served, connect)


def _replay_trace(file: TextFile, options: TraceOptions, connect: Connect) -> None:
    options.prepare_plot()
    sender = options.transmitter()
    with terminal.reading_bar(file.path) as advance:
        links = traces.read(
            file, options.margin_column, options.link_column, options.decimal, advance
        )
    offsets_db = traces.offsets(links, options.offsets or [])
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


def _replay_samples(
    file: TextFile, options: SampleOptions, served: Sequence[str], connect: Connect
) -> None:
    cap, decimal, cost_weight = options.cap, options.decimal, options.cost_weight or 0
    holds_caps = cap is None or Path(cap) == options.log_file
    form = LogFormat(
        options.level_column,
        options.reward_column,
        options.cost_column,
        options.bin_width,
        options.missing_reward,
        decimal,
        (options.cap_column or "cap") if holds_caps else None,
    )
    with terminal.reading_bar(options.log_file) as advance:
        log = Log(file, form, advance)
    link, about_costs = setting.link(log, options.costs, options.cost_noise, decimal)
    caps, about_caps = setting.schedule(log, cap, options.cap_column, decimal)
    penalty = float(abs(link.mean_rewards).max()) if options.penalty is None else options.penalty
    scenario = Scenario(log.levels, link, caps, penalty=penalty, cost_weight=cost_weight)
    report.print_log(log, link)
    print(f"Costs: {about_costs}.\nCaps: {about_caps}.")
    print(f"Share counts reward − {cost_weight:g} × cost − {penalty:g} × violations.", flush=True)

    policies = [*(options.policy or served), "best-fixed", "fit-cap", "clairvoyant"]
    rounds, seeds = options.rounds, options.seeds
    table = comparison.table(scenario, policies, rounds, seeds, datasheet=options.datasheet)
    with connect() as (_, client):
        comparison.run(client, table.values())
    terminal.print_scores(f"\n{rounds:,} rounds, mean of {seeds} seeds", comparison.scores(table))
    print(f"\nThe best fixed level is {log.levels[table['best-fixed'].devices[0].arms[0]]:g}.")
