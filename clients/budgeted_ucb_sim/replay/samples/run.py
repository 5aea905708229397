"""The replay of a log of levels and rewards."""

from collections.abc import Sequence
from pathlib import Path

from budgeted_ucb_io import terminal
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_sim.playing import comparison
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.options import SampleOptions
from budgeted_ucb_sim.replay.samples import report, setting
from budgeted_ucb_sim.replay.samples.measured import Log, LogFormat
from budgeted_ucb_sim.world.scenarios import Scenario


def replay_samples(
    file: TextFile, options: SampleOptions, served: Sequence[str], connect: Connect
) -> None:
    cap, decimal, cost_weight = options.cap, options.decimal, options.cost_weight or 0
    holds_caps = cap is None or Path(cap) == file.path
    form = LogFormat(
        options.level_column,
        options.reward_column,
        options.cost_column,
        options.bin_width,
        options.missing_reward,
        decimal,
        (options.cap_column or "cap") if holds_caps else None,
    )
    with terminal.reading_bar(file.path) as advance:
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
    comparison.print_scores(f"\n{rounds:,} rounds, mean of {seeds} seeds", table)
    print(f"\nThe best fixed level is {log.levels[table['best-fixed'].devices[0].arms[0]]:g}.")
