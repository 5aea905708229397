"""`replay`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from budgeted_ucb.cli.connecting import (
    ApiKey,
    Datasheet,
    Policies,
    Rounds,
    Seeds,
    Url,
    connect,
    finite,
    not_negative,
    positive,
)
from budgeted_ucb.cli.errors import CommandError, reporting


def _reading(meaning: str, *names: str, **options: Any) -> Any:
    return Option(*names, help=meaning, rich_help_panel="Reading the log", **options)


def _judging(meaning: str, **options: Any) -> Any:
    return Option(help=meaning, rich_help_panel="Costs and caps", **options)


def replay(
    log_file: Annotated[
        Path, Argument(metavar="LOG.csv", help="A row for each transmission. It may be gzipped.")
    ],
    level_column: Annotated[
        str | None, _reading("The levels: a name, or a number from 1.", show_default="level")
    ] = None,
    reward_column: Annotated[str, _reading("The rewards, likewise.")] = "reward",
    cost_column: Annotated[
        str | None, _reading("The costs, likewise.", show_default="cost, if any")
    ] = None,
    bin_width: Annotated[
        float | None, _reading("Round levels to multiples of this.", "--bin", callback=positive)
    ] = None,
    missing_reward: Annotated[
        float | None, _reading("The reward of a row that has none.", callback=finite)
    ] = None,
    decimal: Annotated[str | None, _reading(". or , if the file leaves it in doubt.")] = None,
    costs: Annotated[
        str | None, _judging("A,B,… from the lowest level up, or a CSV file of level and cost.")
    ] = None,
    cost_noise: Annotated[
        float, _judging("The meter's noise on --costs: 0.03 is 3%.", max=1, callback=not_negative)
    ] = 0,
    cap: Annotated[
        str | None,
        _judging("A number, a range LOW:HIGH, or a CSV file.", show_default="the log's cap column"),
    ] = None,
    cap_column: Annotated[
        str | None, _judging("The caps in a file: a name or a number.", show_default="cap")
    ] = None,
    cost_weight: Annotated[
        float, _judging("Reward given up for one unit of cost.", callback=not_negative)
    ] = 0,
    penalty: Annotated[
        float | None,
        _judging(
            "Reward that one violation cancels, in the share.",
            callback=not_negative,
            show_default="the largest mean reward",
        ),
    ] = None,
    policy: Policies = None,
    rounds: Rounds = 2000,
    seeds: Seeds = 5,
    datasheet: Datasheet = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Would this help my devices? Replay the policies on rows drawn from a measured log."""
    from budgeted_ucb.learning.registry import POLICIES
    from budgeted_ucb_sim.errors import SimulationError
    from budgeted_ucb_sim.playing import comparison, terminal
    from budgeted_ucb_sim.replay import report, setting
    from budgeted_ucb_sim.replay.measured import Log, LogFormat
    from budgeted_ucb_sim.world.scenarios import Scenario

    if decimal not in (None, ".", ","):
        raise CommandError("--decimal must be . or ,")
    own_caps = (cap_column or "cap") if cap is None or Path(cap) == log_file else None
    form = LogFormat(
        level_column, reward_column, cost_column, bin_width, missing_reward, decimal, own_caps
    )
    with reporting(SimulationError):
        with terminal.reading_bar(log_file) as advance:
            log = Log(log_file, form, advance)
        link, about_costs = setting.link(log, costs, cost_noise, decimal)
        caps, about_caps = setting.schedule(log, cap, cap_column, decimal)
    if penalty is None:
        penalty = float(abs(link.mean_rewards).max())
    scenario = Scenario(log.levels, link, caps, penalty=penalty, cost_weight=cost_weight)
    report.print_log(log, link)
    print(f"Costs: {about_costs}.\nCaps: {about_caps}.")
    print(f"Share counts reward − {cost_weight:g} × cost − {penalty:g} × violations.", flush=True)

    policies = [*(policy or POLICIES), "best-fixed", "fit-cap", "clairvoyant"]
    table = comparison.table(scenario, policies, rounds, seeds, datasheet=datasheet)
    with connect(url, api_key) as (_, client):
        comparison.run(client, table.values())
    terminal.print_scores(f"\n{rounds:,} rounds, mean of {seeds} seeds", comparison.scores(table))
    print(f"\nThe best fixed level is {log.levels[table['best-fixed'].devices[0].arms[0]]:g}.")
