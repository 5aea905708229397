"""`replay`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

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


def _panel(title: str, meaning: str, *names: str, **options: Any) -> Any:
    return Option(*names, help=meaning, rich_help_panel=title, **options)


_reading = partial(_panel, "Reading the log")
_judging = partial(_panel, "Costs and caps")
_trace = partial(_panel, "A trace of margins, in order")
_radio = partial(_panel, "A trace, or a network server's log")
_network = partial(_panel, "A network server's log")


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
    in_order: Annotated[
        bool, _trace("Play a trace of margins as an uplink radio.", "--in-order")
    ] = False,
    margin_column: Annotated[
        str, _trace("dB above the floor; empty for a lost frame.")
    ] = "margin_db",
    link_column: Annotated[
        str | None, _trace("Splits the trace.", show_default="link, if any")
    ] = None,
    offsets: Annotated[
        list[str] | None,
        _trace("dB added to the trace: A,B,… or LINK=A,B,… Repeatable.", show_default="-6,0,6"),
    ] = None,
    stretch: Annotated[int, _radio("Packets in each run.", min=1)] = 1000,
    levels: Annotated[
        str | None, _radio("A,B,… in dBm, with --costs.", show_default="0,2,…,14")
    ] = None,
    rounds_per_change: Annotated[int, _radio("The device's setting.", min=1)] = 20,
    margin_error: Annotated[
        float, _trace("The receiver reads this many dB high.", callback=finite)
    ] = 0,
    no_margins: Annotated[bool, _trace("The receiver reports no margins.", "--no-margins")] = False,
    plot: Annotated[
        Path | None, _radio("Draw level and margin over time: .png, .svg or .pdf.")
    ] = None,
    logged_power: Annotated[
        float | None,
        _network("The dBm that it was sent at.", callback=finite, show_default="the highest level"),
    ] = None,
    longest_gap: Annotated[
        int, _network("More missing frames in a row are an outage, not losses.", min=0, max=10_000)
    ] = 30,
    play_all: Annotated[
        bool, _network("Play all of a long log, and not a sample.", "--all")
    ] = False,
    adr_margin: AdrMargins = None,
    policy: Policies = None,
    rounds: Rounds = 2000,
    seeds: Seeds = 5,
    datasheet: Datasheet = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Would this help my devices? Replay the policies on a log, or on a trace of margins."""
    values = dict(locals())
    from budgeted_ucb.learning.registry import POLICIES
    from budgeted_ucb_sim.replay import run

    flags = {
        name: option.opts[0]
        for option in context.command.params
        if (source := context.get_parameter_source(name := option.name or ""))
        and source.name == "COMMANDLINE"
    }
    run.replay(values, flags, list(POLICIES), partial(connect, url, api_key))
