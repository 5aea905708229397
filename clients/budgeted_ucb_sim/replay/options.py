"""The options of `replay power`, `replay trace` and `replay samples`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Context, Option

from budgeted_ucb_io.options import all_finite, finite, not_negative, positive
from budgeted_ucb_lorawan.replay.options import LogOptions, VerdictOptions

_table = partial(Option, rich_help_panel="The table: give columns by name, or by number from 1")


@dataclass(frozen=True, kw_only=True)
class PolicyOptions:
    log_files: Annotated[list[Path], Argument(metavar="TABLE", help="A file, gzipped or not.")]
    policy: Annotated[
        list[str] | None, Option(help="A served policy or a reference. Repeatable.", metavar="NAME")
    ] = None
    costs: Annotated[
        str | None, Option(help="A,B,… from the lowest level up, or a CSV file of level and cost.")
    ] = None
    cost_weight: Annotated[
        float | None,
        Option(
            help="Reward given up for one unit of cost.",
            callback=not_negative,
            show_default="0, or 0.005 for uplink radios",
        ),
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, Option(help="The decimal mark, if a file leaves it in doubt.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class RadioOptions(PolicyOptions):
    """For any log that is played in order, as an uplink radio."""

    levels: Annotated[str | None, Option(help="A,B,… in dBm, with --costs.")] = None
    rounds_per_change: Annotated[
        int | None, Option(help="Limits changes of level.", min=1, show_default="20")
    ] = None
    adr_margin: Annotated[
        list[float] | None,
        Option(help="ADR's, in dB. Repeatable.", callback=all_finite, show_default="10 and 25"),
    ] = None
    plot: Annotated[Path | None, Option(help="Draw the first run: .png, .svg or .pdf.")] = None


@dataclass(frozen=True, kw_only=True)
class PowerOptions(LogOptions, RadioOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class TraceOptions(RadioOptions):
    margin_column: Annotated[str, _table(help="dB above the floor; empty if lost.")] = "margin_db"
    link_column: Annotated[str | None, _table(help="Splits it.", show_default="link")] = None
    stretch: Annotated[int, Option(help="Frames in each run.", min=1)] = 1000
    offsets: Annotated[
        list[str] | None,
        Option(help="dB added to it: A,B,… or LINK=A,B,… Repeatable.", show_default="-6,0,6"),
    ] = None
    margin_error: Annotated[
        float, Option(help="The receiver reads this many dB high.", callback=finite)
    ] = 0
    no_margins: Annotated[bool, Option("--no-margins", help="The receiver reports none.")] = False

    def read_margin(self, margin_db: float) -> float | None:
        return None if self.no_margins else margin_db + self.margin_error


@dataclass(frozen=True, kw_only=True)
class SampleOptions(PolicyOptions):
    level_column: Annotated[str | None, _table(help="The levels.", show_default="level")] = None
    reward_column: Annotated[str, _table(help="The rewards.")] = "reward"
    cost_column: Annotated[str | None, _table(help="The costs.", show_default="cost")] = None
    cap_column: Annotated[str | None, _table(help="The caps.", show_default="cap")] = None
    bin_width: Annotated[
        float | None, Option("--bin", help="Round levels to multiples of this.", callback=positive)
    ] = None
    missing_reward: Annotated[
        float | None, Option(help="The reward of a row that has none.", callback=finite)
    ] = None
    cost_noise: Annotated[
        float, Option(help="Noise on --costs: 0.03 is 3%.", max=1, callback=not_negative)
    ] = 0
    cap: Annotated[
        str | None,
        Option(help="A number, a range LOW:HIGH, or a CSV file.", show_default="the table's"),
    ] = None
    penalty: Annotated[
        float | None,
        Option(
            help="Reward that one violation cancels, in the share.",
            callback=not_negative,
            show_default="the largest mean reward",
        ),
    ] = None
    rounds: Annotated[int, Option(help="Rounds that each run plays.", min=1, max=1_000_000)] = 2000
    seeds: Annotated[int, Option(help="Runs to average.", min=1, max=10_000)] = 5
    datasheet: Annotated[
        bool, Option("--datasheet", help="Register each level's true starting cost as `costs`.")
    ] = False


@dataclass(frozen=True, kw_only=True)
class AnyOptions(VerdictOptions, PowerOptions, TraceOptions, SampleOptions):
    """For a command line that does not name the kind of its input."""

    context: Context
    in_order: Annotated[bool, Option("--in-order")] = False
    keep_rate: Annotated[bool, Option("--keep-rate")] = False
