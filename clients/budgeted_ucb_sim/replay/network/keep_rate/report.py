"""What was read, what was assumed, and how each policy fared."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from budgeted_ucb_sim.playing import terminal
from budgeted_ucb_sim.replay.network.keep_rate.playing import (
    HIGHEST_REPORTED_SNR_DB,
    VOLTS,
    Setting,
)
from budgeted_ucb_sim.replay.network.logs.reading import NetworkLog
from budgeted_ucb_sim.replay.network.survey import ANY_MARGIN, OUT_OF_REACH, Survey
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.references import FULL_POWER

# A table is laid out in memory, so a large fleet's is printed in parts.
TABLE_ROWS = 1200
RESULTS = ("policy", "delivery", "mJ/uplink", "saving", "downlinks")
REMEDIES = {
    ANY_MARGIN: "Where the margin makes no difference, look for collisions, a gateway that lacks "
    "some channels, or a gateway or logger that is often down.",
    OUT_OF_REACH: "At the edge of reach, try a slower rate, a better antenna or a nearer gateway.",
}


def print_log(log: NetworkLog, found: Survey, longest_gap: int) -> None:
    uplinks, devices = _count(log.servers.total(), "uplink"), _count(len(found.devices), "device")
    _say(f"{log.path.name}: {uplinks} from {devices}, logged by {' and '.join(log.servers)}.")
    if log.is_cut:
        _say("The compressed file is cut short. All that came before the cut is used.")
    for why, count in (+found.left_out).items():
        print(f"Left out: {why}: {count:,}.")
    if found.resets:
        _say(f"Not counted as lost: {_count(found.resets, 'reset')} of a frame counter.")
    if found.long_gaps:
        _say(
            f"Not counted as lost: {_count(found.frames_in_long_gaps, 'frame')} in "
            f"{_count(found.long_gaps, 'gap')} of over {longest_gap}, taken for outages "
            "(--longest-gap)."
        )


def print_assumptions(log: NetworkLog, setting: Setting) -> None:
    sender = setting.transmitter
    print("\nA log holds no power, so this assumes that:")
    for assumption in (
        f"Every frame was sent once, at {setting.logged_dbm:g} dBm (--logged-power). If ADR had "
        "already lowered the power, the links are better than they look here.",
        f"The radio's levels are {_listed(sender.levels)} dBm, and draw {_listed(sender.costs)} mA "
        f"(--levels, --costs). Energy is that × {VOLTS} V × the frame's airtime.",
        "Each frame keeps its logged rate, so policies differ in power alone. adr is ChirpStack's "
        "power rule, at the margin shown (--adr-margin).",
        "Power shifts a frame's margin decibel for decibel, and it arrives if that is at least 0. "
        "This flatters any policy that trusts the margin. A frame that the log lacks is lost at "
        "any power.",
        f"Gateways report an SNR of up to {HIGHEST_REPORTED_SNR_DB} dB. A stronger frame's margin "
        f"is judged by its RSSI ({_count(log.saturated, 'uplink')}).",
    ):
        print(textwrap.fill(assumption, 80, initial_indent="- ", subsequent_indent="  "))
    print(flush=True)


def print_results(found: Survey, totals: Mapping[str, Mapping[str, Floats]], stretch: int) -> None:
    fleet: dict[str, Floats] = {}
    played = 0
    for name, table in totals.items():
        frames = int(next(iter(table.values()))[0])
        played += frames
        for policy, sums in table.items():
            # A device counts by what it sent, however much of that was played.
            fleet[policy] = sums * found.devices[name].sent / frames + fleet.get(policy, 0)
    rows = (
        ("" if place else name, *row)
        for name, table in totals.items()
        for place, row in enumerate(_results(table))
    )
    _print_long("Each device", ("device", *RESULTS), rows, text_columns=2)
    _print_troubles(found)
    terminal.print_table("The fleet", RESULTS, _results(fleet))
    print()
    _say(
        "Saving is energy against full power. Downlinks are commands to change the power, for "
        f"1,000 uplinks. Every run of up to {stretch:,} frames starts afresh at full power."
    )
    if played < (sent := sum(device.sent for device in found.devices.values())):
        _say(
            f"This is a random sample: {played:,} of {sent:,} frames, from {len(totals):,} of "
            f"{_count(len(found.devices), 'device')}. --all plays everything."
        )


def _results(table: Mapping[str, Floats]) -> Iterator[tuple[str, ...]]:
    for policy, (sent, delivered, energy_mj, downlinks) in table.items():
        full_mj = table[FULL_POWER][2]
        saving = f"{1 - energy_mj / full_mj:z.1%}" if full_mj else "n/a"
        spent = terminal.figure(energy_mj / sent), saving, f"{1000 * downlinks / sent:.1f}"
        yield policy, f"{delivered / sent:.1%}", *spent


def _print_troubles(found: Survey) -> None:
    troubles = {device.trouble for device in found.devices.values()}
    if troubles == {None}:
        print("No device shows heavy losses that more power would not help.\n")
        return
    rows = (
        (name, device.trouble, f"{device.loss:.1%}", f"{device.median_margin_db:.1f} dB")
        for name, device in found.devices.items()
        if device.trouble
    )
    headers = ("device", "why", "lost", "margin")
    _print_long("More power would not help", headers, rows, text_columns=2)
    _say(" ".join(remedy for trouble, remedy in REMEDIES.items() if trouble in troubles))
    print()


def _print_long(
    title: str, headers: Sequence[str], rows: Iterator[Sequence[str]], text_columns: int
) -> None:
    while part := list(islice(rows, TABLE_ROWS)):
        terminal.print_table(title, headers, part, text_columns)
        print()


def _say(text: str) -> None:
    print(textwrap.fill(text, 80, break_on_hyphens=False, break_long_words=False))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
