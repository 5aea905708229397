"""`replay trace`: what is played, and the report of it."""

from collections.abc import Mapping, Sequence

import numpy as np

from budgeted_ucb_io import terminal
from budgeted_ucb_sim.playing import uplinks
from budgeted_ucb_sim.replay.trace import traces
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio

MODEL = (
    "The fading is measured. The rest is a model: the trace is taken to be at the highest level,\n"
    "a lower level or an offset shifts each margin decibel for decibel, and a packet arrives if\n"
    "its margin is at least 0. This flatters any policy that trusts the margin."
)


def runs(
    links: Mapping[str, Floats],
    offsets_db: Mapping[str, Sequence[float]],
    packets: int,
    sender: Transmitter,
) -> dict[str, list[Floats]]:
    """Every stretch of each link, at each of its offsets."""
    return {
        link: [
            sender.shifted(stretch + offset_db)
            for stretch in traces.stretches(margins_db, packets)
            for offset_db in offsets_db[link]
        ]
        for link, margins_db in links.items()
    }


def warn_of_negative_margins(
    links: Mapping[str, Floats], offsets_db: Mapping[str, Sequence[float]]
) -> None:
    shifted = np.concatenate([margins + max(offsets_db[link]) for link, margins in links.items()])
    if np.count_nonzero(shifted < 0) > np.count_nonzero(shifted >= 0):
        terminal.say(
            "Warning: most of these margins are below 0 at every offset, so those frames count as "
            "lost. A margin is the SNR less the floor of its rate. If the column is an SNR at SF7, "
            "give --offsets 7.5, and 2.5 more for each slower rate."
        )


def print_trace(links: Mapping[str, Floats], offsets_db: Mapping[str, Sequence[float]]) -> None:
    rows = []
    for link, margins_db in links.items():
        heard = margins_db[~np.isnan(margins_db)]
        median = f"{np.median(heard):g}" if len(heard) else "n/a"
        lost = f"{len(margins_db) - len(heard):,}"
        shifts = ", ".join(f"{offset_db:g}" for offset_db in offsets_db[link])
        rows.append((link, f"{len(margins_db):,}", lost, median, shifts))
    headers = ("link", "frames", "lost", "median margin, dB", "offsets, dB")
    terminal.print_table("The trace", headers, rows)
    print(f"\n{MODEL}", flush=True)


def print_results(played: Mapping[str, Mapping[str, Sequence[UplinkRadio]]]) -> None:
    together: dict[str, list[UplinkRadio]] = {}
    for link, table in played.items():
        count = len(next(iter(table.values())))
        uplinks.print_results(f"\n{link}: mean of {count:,} run{'s' * (count > 1)}", table)
        for policy, radios in table.items():
            together.setdefault(policy, []).extend(radios)
    if len(played) > 1:
        uplinks.print_results(f"\nAll {len(played)} links", together)
