"""The options of `replay lorawan`, and those that say how any log of uplinks is read."""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from budgeted_ucb_io.errors import printable
from budgeted_ucb_io.options import all_finite, finite, not_negative, positive

VOLTS = 3.3
ROLES = "device", "counter", "snr", "rssi", "sf", "dr", "frequency", "time"

_log = partial(Option, rich_help_panel="The log")
_column = partial(Option, rich_help_panel="Its columns, by name or number, where not found")
_output = partial(Option, rich_help_panel="The output")


class AdrRule(StrEnum):
    CHIRPSTACK = "chirpstack"
    THINGS_STACK = "things-stack"


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    log_files: Annotated[
        list[Path], Argument(metavar="LOG...", help="Files, folders or archives, gzipped or not.")
    ]
    region: Annotated[
        str | None, _log(help="Such as EU868.", show_default="by the log's frequencies")
    ] = None
    logged_power: Annotated[
        float | None,
        _log(help="The dBm that it was sent at.", callback=finite, show_default="full power"),
    ] = None
    longest_gap: Annotated[
        int, _log(help="More missing frames in a row are an outage, not losses.", min=0, max=10_000)
    ] = 30
    play_all: Annotated[bool, _log("--all", help="Play all of it, and not a sample.")] = False
    stretch: Annotated[int, _log(help="Frames in each run.", min=1)] = 1000
    device_column: Annotated[str | None, _column(help="The device's EUI, address or name.")] = None
    counter_column: Annotated[str | None, _column(help="The frame counter.")] = None
    snr_column: Annotated[str | None, _column(help="The SNR in dB.")] = None
    rssi_column: Annotated[str | None, _column(help="The RSSI in dBm.")] = None
    sf_column: Annotated[str | None, _column(help="The spreading factor: 9 or SF9BW125.")] = None
    dr_column: Annotated[str | None, _column(help="Or the data rate's number.")] = None
    frequency_column: Annotated[str | None, _column(help="The frequency, for the region.")] = None
    time_column: Annotated[str | None, _column(help="When it was received.")] = None

    @property
    def columns(self) -> dict[str, str]:
        return {role: column for role in ROLES if (column := getattr(self, f"{role}_column"))}

    @property
    def title(self) -> str:
        first, *others = self.log_files
        return printable(first.name or str(first)) + (f" and {len(others)} more" if others else "")


@dataclass(frozen=True, kw_only=True)
class VerdictOptions(LogOptions):
    target_delivery: Annotated[
        list[float] | None, Option(help="A target to play. Repeatable.", show_default="0.95")
    ] = None
    energy_price: Annotated[
        list[float] | None,
        Option(help="A price to play. Repeatable.", show_default="0.5, 0.125, 0.03"),
    ] = None
    rounds_per_change: Annotated[
        int | None, Option(help="Limits our changes.", min=1, show_default="20; 40 with a target")
    ] = None
    adr_rule: Annotated[
        AdrRule | None, Option(help="Whose ADR you run.", show_default="that of the log's server")
    ] = None
    adr_margin: Annotated[
        list[float] | None,
        Option(help="Your ADR's margin in dB. Repeat it to try others too.", callback=all_finite),
    ] = None
    currents: Annotated[
        str | None, Option(help="The radio's mA at each radiated power.", metavar="DBM=MA,…")
    ] = None
    interval_s: Annotated[
        float | None,
        Option(help="The time between uplinks.", callback=positive, show_default="the log's"),
    ] = None
    battery_mah: Annotated[
        float | None, _output(help="Also give the months that it lasts.", callback=positive)
    ] = None
    sleep_ua: Annotated[
        float | None,
        _output(help="The current between uplinks.", callback=not_negative, show_default="10"),
    ] = None
    plot: Annotated[Path | None, _output(help="Draw the result: .png, .svg or .pdf.")] = None
    report: Annotated[Path | None, _output(help="Write one page, to an .html file.")] = None
    as_json: Annotated[bool, _output("--json", help="Print one JSON object, not text.")] = False
