"""`replay`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from budgeted_ucb.cli import replay_in_order as trace
from budgeted_ucb.cli import replay_network as network
from budgeted_ucb.cli.shared.connecting import (
    AdrMargins,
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
from budgeted_ucb.cli.shared.errors import CommandError, reporting

TRACE_OPTIONS = [field.name for field in fields(trace.TraceOptions)]
COMMON_OPTIONS = ["in_order", "log_file", *(field.name for field in fields(trace.CommonOptions))]
NETWORK_OPTIONS = [field.name for field in fields(network.NetworkOptions)]
RADIO_OPTIONS = ["stretch", "levels", "rounds_per_change", "adr_margin", "plot"]


def _refuse_idle_options(context: Context, *, in_order: bool, is_network: bool) -> None:
    """An option of another kind of replay would silently do nothing."""
    for option in context.command.params:
        name, flag = option.name or "", option.opts[0]
        source = context.get_parameter_source(name)
        if source is None or source.name != "COMMANDLINE" or name in COMMON_OPTIONS:
            continue
        if is_network:
            if name not in NETWORK_OPTIONS + RADIO_OPTIONS:
                raise CommandError(f"{flag} does not go with a network server's log.")
        elif name in NETWORK_OPTIONS:
            raise CommandError(f"{flag} needs a network server's log, in JSON.")
        elif (name in TRACE_OPTIONS) != in_order:
            fault = "does not go with" if in_order else "needs"
            other = ", or a network server's log" if name in RADIO_OPTIONS else ""
            raise CommandError(f"{flag} {fault} --in-order{other}.")


def _reading(meaning: str, *names: str, **options: Any) -> Any:
    return Option(*names, help=meaning, rich_help_panel="Reading the log", **options)


def _judging(meaning: str, **options: Any) -> Any:
    return Option(help=meaning, rich_help_panel="Costs and caps", **options)


def replay(
    context: Context,
    log_file: Annotated[
        Path,
        Argument(
            metavar="LOG",
            help="The JSON events of ChirpStack or The Things Stack, or a CSV file with a row "
            "for each transmission. It may be gzipped.",
        ),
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
        float | None,
        _judging(
            "Reward given up for one unit of cost.",
            callback=not_negative,
            show_default="0, or 0.005 for uplink radios",
        ),
    ] = None,
    penalty: Annotated[
        float | None,
        _judging(
            "Reward that one violation cancels, in the share.",
            callback=not_negative,
            show_default="the largest mean reward",
        ),
    ] = None,
    in_order: trace.InOrder = False,
    margin_column: trace.MarginColumn = "margin_db",
    link_column: trace.LinkColumn = None,
    offsets: trace.Offsets = None,
    stretch: trace.Stretch = 1000,
    levels: trace.Levels = None,
    rounds_per_change: trace.RoundsPerChange = 20,
    margin_error: trace.MarginError = 0,
    no_margins: trace.NoMargins = False,
    plot: trace.Plot = None,
    logged_power: network.LoggedPower = None,
    longest_gap: network.LongestGap = 30,
    play_all: network.PlayAll = False,
    adr_margin: AdrMargins = None,
    policy: Policies = None,
    rounds: Rounds = 2000,
    seeds: Seeds = 5,
    datasheet: Datasheet = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Would this help my devices? Replay the policies on a log, or on a trace of margins."""
    from budgeted_ucb.learning.registry import POLICIES
    from budgeted_ucb_sim.errors import SimulationError
    from budgeted_ucb_sim.playing import comparison, terminal
    from budgeted_ucb_sim.replay import report, setting
    from budgeted_ucb_sim.replay.measured import Log, LogFormat
    from budgeted_ucb_sim.replay.network.json_stream import is_json
    from budgeted_ucb_sim.replay.text_files import TextFile
    from budgeted_ucb_sim.world.scenarios import Scenario

    if decimal not in (None, ".", ","):
        raise CommandError("--decimal must be . or ,")
    if not log_file.exists():
        is_meant_for_network = any("json" in suffix for suffix in log_file.suffixes)
        _refuse_idle_options(context, in_order=in_order, is_network=is_meant_for_network)
    with reporting(SimulationError):
        file = TextFile(log_file)
    context.call_on_close(file.close)
    is_network = is_json(file.opening)
    _refuse_idle_options(context, in_order=in_order, is_network=is_network)
    if in_order or is_network:
        options = trace.TraceOptions(
            margin_column,
            link_column,
            offsets,
            stretch,
            levels,
            rounds_per_change,
            margin_error,
            no_margins,
            adr_margin,
            plot,
        )
        common = trace.CommonOptions(decimal, costs, cost_weight, policy, url, api_key)
        if is_network:
            own = network.NetworkOptions(logged_power, longest_gap, play_all)
            network.replay_network(file, common, options, own)
        else:
            trace.replay_trace(file, common, options)
        return
    cost_weight = cost_weight or 0
    own_caps = (cap_column or "cap") if cap is None or Path(cap) == log_file else None
    form = LogFormat(
        level_column, reward_column, cost_column, bin_width, missing_reward, decimal, own_caps
    )
    with reporting(SimulationError):
        with terminal.reading_bar(log_file) as advance:
            log = Log(file, form, advance)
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
