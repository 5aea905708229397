"""What was assumed, and how each policy fared."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from budgeted_ucb_io import terminal
from budgeted_ucb_lorawan.replay.logs import notes
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog
from budgeted_ucb_lorawan.replay.logs.survey import Survey
from budgeted_ucb_lorawan.replay.options import VOLTS
from budgeted_ucb_sim.replay.power.playing import Setting
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.references import FULL_POWER

# A table is laid out in memory, so a large fleet's is printed in parts.
TABLE_ROWS = 1200
RESULTS = ("policy", "delivery", "mJ/uplink", "saving", "downlinks")


def print_assumptions(log: NetworkLog, found: Survey, setting: Setting) -> None:
    sender = setting.transmitter
    assumptions = [
        f"Every frame was sent once, at {setting.logged_dbm:g} dBm (--logged-power). If ADR had "
        "already lowered the power, the links are better than they look here.",
        f"The radio's levels are {_listed(sender.levels)} dBm, and draw {_listed(sender.costs)} mA "
        f"(--levels, --costs). Energy is that × {VOLTS} V × the frame's airtime.",
        "Each frame keeps its logged rate, so policies differ in power alone. adr is ChirpStack's "
        "power rule, at the margin shown (--adr-margin).",
        "Power shifts a frame's margin decibel for decibel, and it arrives if that is at least 0. "
        "This flatters any policy that trusts the margin. A frame that the log lacks is lost at "
        "any power.",
        *notes.what_was_assumed(log, found),
    ]
    terminal.print_list("\nA log holds no power, so this assumes that:", assumptions)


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
        ("" if place else found.devices[name].name, *row)
        for name, table in totals.items()
        for place, row in enumerate(_results(table))
    )
    _print_long("Each device", ("device", *RESULTS), rows, text_columns=2)
    _print_troubles(found)
    terminal.print_table("The fleet", RESULTS, _results(fleet))
    print()
    terminal.say(
        "Saving is energy against full power, and not against your ADR. "
        "Downlinks are commands to change the power, for "
        f"1,000 uplinks. Every run of up to {stretch:,} frames starts afresh at full power."
    )
    if sample := notes.sample(found, played, len(totals)):
        terminal.say(sample)


def _results(table: Mapping[str, Floats]) -> Iterator[tuple[str, ...]]:
    for policy, (sent, delivered, energy_mj, downlinks) in table.items():
        full_mj = table[FULL_POWER][2]
        saving = f"{1 - energy_mj / full_mj:z.1%}" if full_mj else "n/a"
        spent = terminal.figure(energy_mj / sent), saving, f"{1000 * downlinks / sent:.1f}"
        yield policy, f"{delivered / sent:.1%}", *spent


def _print_troubles(found: Survey) -> None:
    troubles = [
        f"{device.name} lost {device.loss:.1%}, at a margin of {device.median_margin_db:.1f} dB. "
        f"{device.trouble}"
        for device in found.devices.values()
        if device.trouble
    ]
    terminal.print_list("More power would not help these devices:", troubles)


def _print_long(
    title: str, headers: Sequence[str], rows: Iterator[Sequence[str]], text_columns: int
) -> None:
    while part := list(islice(rows, TABLE_ROWS)):
        terminal.print_table(title, headers, part, text_columns)
        print()


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
