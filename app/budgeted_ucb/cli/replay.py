"""`replay`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from budgeted_ucb.cli.shared.connecting import (
    ApiKey,
    Url,
    all_finite,
    connect,
    finite,
    not_negative,
    positive,
)


def _panel(title: str, meaning: str, *names: str, **options: Any) -> Any:
    return Option(*names, help=meaning, rich_help_panel=title, **options)


_verdict = partial(_panel, "A network server's log: the comparison")
_output = partial(_panel, "A network server's log: the output")
_columns = partial(_panel, "A table of uplinks: names, or numbers from 1, where they are not found")
_radio = partial(_panel, "A network server's log, or a trace")
_trace = partial(_panel, "A trace of margins")
_samples = partial(_panel, "A log of levels and rewards")
_general = partial(_panel, "--keep-rate, a trace, or a log of levels and rewards")


class AdrRule(StrEnum):
    CHIRPSTACK = "chirpstack"
    THINGS_STACK = "things-stack"


def replay(
    context: Context,
    log_files: Annotated[
        list[Path],
        Argument(
            metavar="LOG...",
            help="A LoRaWAN server's events, as JSON or a table: files, folders or archives. "
            "Or one table of margins, or of levels and rewards. Any may be gzipped.",
        ),
    ],
    target_delivery: Annotated[
        list[float] | None, _verdict("A target to play. Repeatable.", show_default="0.95")
    ] = None,
    energy_price: Annotated[
        list[float] | None,
        _verdict("A price to play. Repeatable.", show_default="0.5, 0.125, 0.03"),
    ] = None,
    adr_rule: Annotated[
        AdrRule | None, _verdict("Whose ADR you run.", show_default="that of the log's server")
    ] = None,
    region: Annotated[
        str | None, _verdict("Such as EU868.", show_default="by the log's frequencies")
    ] = None,
    currents: Annotated[
        str | None, _verdict("The radio's mA at each radiated power.", metavar="DBM=MA,…")
    ] = None,
    logged_power: Annotated[
        float | None,
        _verdict("The dBm that it was sent at.", callback=finite, show_default="full power"),
    ] = None,
    interval_s: Annotated[
        float | None,
        _verdict("The time between uplinks.", callback=positive, show_default="the log's"),
    ] = None,
    longest_gap: Annotated[
        int, _verdict("More missing frames in a row are an outage, not losses.", min=0, max=10_000)
    ] = 30,
    play_all: Annotated[
        bool, _verdict("Play all of a long log, and not a sample.", "--all")
    ] = False,
    keep_rate: Annotated[
        bool, _verdict("Compare power alone, at each frame's logged rate.", "--keep-rate")
    ] = False,
    battery_mah: Annotated[
        float | None, _output("Also give the months that this battery lasts.", callback=positive)
    ] = None,
    sleep_ua: Annotated[
        float, _output("The current between uplinks, in µA.", callback=not_negative)
    ] = 10,
    report: Annotated[Path | None, _output("Write one page, to a file that ends in .html.")] = None,
    as_json: Annotated[bool, _output("Print one JSON object instead of text.", "--json")] = False,
    device_column: Annotated[str | None, _columns("The device's EUI, address or name.")] = None,
    counter_column: Annotated[str | None, _columns("The frame counter.")] = None,
    snr_column: Annotated[str | None, _columns("The SNR in dB.")] = None,
    rssi_column: Annotated[str | None, _columns("The RSSI in dBm.")] = None,
    sf_column: Annotated[str | None, _columns("The spreading factor, as 9 or SF9BW125.")] = None,
    dr_column: Annotated[str | None, _columns("Or the data rate's number.")] = None,
    frequency_column: Annotated[str | None, _columns("The frequency, for the region.")] = None,
    time_column: Annotated[str | None, _columns("When it was received.")] = None,
    adr_margin: Annotated[
        list[float] | None,
        _radio(
            "A margin for ADR, in dB. Repeatable. For a log, the first is your present one.",
            callback=all_finite,
            show_default="the server's default; for power alone, 10 and 25",
        ),
    ] = None,
    plot: Annotated[Path | None, _radio("Draw the result: .png, .svg or .pdf.")] = None,
    stretch: Annotated[int, _radio("Packets in each run.", min=1)] = 1000,
    levels: Annotated[str | None, _radio("A,B,… in dBm, with --costs.")] = None,
    rounds_per_change: Annotated[
        int | None,
        _radio("Limits changes of level.", min=1, show_default="20, or 40 with a target"),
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
    margin_error: Annotated[
        float, _trace("The receiver reads this many dB high.", callback=finite)
    ] = 0,
    no_margins: Annotated[bool, _trace("The receiver reports no margins.", "--no-margins")] = False,
    level_column: Annotated[
        str | None, _samples("The levels: a name, or a number from 1.", show_default="level")
    ] = None,
    reward_column: Annotated[str, _samples("The rewards, likewise.")] = "reward",
    cost_column: Annotated[
        str | None, _samples("The costs, likewise.", show_default="cost, if any")
    ] = None,
    bin_width: Annotated[
        float | None, _samples("Round levels to multiples of this.", "--bin", callback=positive)
    ] = None,
    missing_reward: Annotated[
        float | None, _samples("The reward of a row that has none.", callback=finite)
    ] = None,
    cost_noise: Annotated[
        float, _samples("The meter's noise on --costs: 0.03 is 3%.", max=1, callback=not_negative)
    ] = 0,
    cap: Annotated[
        str | None,
        _samples("A number, a range LOW:HIGH, or a CSV file.", show_default="the log's cap column"),
    ] = None,
    cap_column: Annotated[
        str | None, _samples("The caps in a file: a name or a number.", show_default="cap")
    ] = None,
    penalty: Annotated[
        float | None,
        _samples(
            "Reward that one violation cancels, in the share.",
            callback=not_negative,
            show_default="the largest mean reward",
        ),
    ] = None,
    rounds: Annotated[int, _samples("Rounds that each run plays.", min=1, max=1_000_000)] = 2000,
    seeds: Annotated[int, _samples("Runs to average.", min=1, max=10_000)] = 5,
    datasheet: Annotated[
        bool, _samples("Register each level's true starting cost as `costs`.", "--datasheet")
    ] = False,
    policy: Annotated[
        list[str] | None,
        _general("A served policy or a reference to play. Repeatable.", metavar="NAME"),
    ] = None,
    decimal: Annotated[str | None, _general(". or , if the file leaves it in doubt.")] = None,
    costs: Annotated[
        str | None, _general("A,B,… from the lowest level up, or a CSV file of level and cost.")
    ] = None,
    cost_weight: Annotated[
        float | None,
        _general(
            "Reward given up for one unit of cost.",
            callback=not_negative,
            show_default="0, or 0.005 for uplink radios",
        ),
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Would this help my devices? Replay a network server's log, or other measurements."""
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
