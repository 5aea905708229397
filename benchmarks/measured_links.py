"""Scores the uplink loop on the public measured links: `python -m benchmarks.measured_links DIR`.

These are the runs that one `replay trace` cannot make: a sample of the LoRaWAN runs under a
faulty receiver or downlink, and the Sigfox links, whose power really varied. docs/simulator.md has
the method.
"""

from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np
import typer

from budgeted_ucb.cli.shared.connecting import Policies, connect
from budgeted_ucb_client import DeviceSettings
from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_sim.playing.uplinks import Contest, print_results
from budgeted_ucb_sim.replay.trace import in_order, traces
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import Receiver, Transmitter, UplinkRadio

PACKETS = 1000
RECEIVERS: dict[str, Receiver] = {
    "margins read 6 dB high": lambda margin_db: margin_db + 6,
    "margins read 6 dB low": lambda margin_db: margin_db - 6,
    "margins that stop at 10 dB": lambda margin_db: min(margin_db, 10),
    "margins in steps of 6 dB": lambda margin_db: 6 * round(margin_db / 6),
    "no margins": lambda _: None,
}
COMMANDS_MISSED = 0.4
SIGFOX_STEP_DB, SIGFOX_FLOOR_DBM, SIGFOX_RUNS = 3, -134, 10
SIGFOX = Transmitter(
    levels=tuple(range(-30, 1, SIGFOX_STEP_DB)),
    costs=(5.4, 5.8, 6.2, 7.0, 7.9, 9.3, 11.4, 13.8, 16.6, 20.5, 25.5),
    cost_weight=0.01,
)


class _HalfDeafRadio(UplinkRadio):
    """The same downlinks are lost under every policy."""

    def obey(self, level: float) -> None:
        if Random(len(self.arms)).random() >= COMMANDS_MISSED:
            super().obey(level)


class _HalfDeafContest(Contest):
    def radio(self, link: str, run: int, settings: DeviceSettings) -> UplinkRadio:
        return _HalfDeafRadio(self.transmitter, self.runs[link][run], settings)


def sigfox_runs(path: Path) -> list[Floats]:
    """At each level, each packet is a random one of those measured there."""
    columns = ["gain_db", "delivered", "rssi_dbm"]
    gains, delivered, rssi = Sheet(path, columns, "").read(columns, ".")
    levels = np.floor(gains / SIGFOX_STEP_DB + 0.5) * SIGFOX_STEP_DB
    margins = np.where(delivered > 0, rssi - SIGFOX_FLOOR_DBM, np.nan)
    random = np.random.default_rng(0)
    return [
        np.column_stack([random.choice(margins[levels == at], PACKETS) for at in SIGFOX.levels])
        for _ in range(SIGFOX_RUNS)
    ]


def _contests(folder: Path, policies: list[str] | None) -> Iterator[Contest]:
    links = traces.read(folder / "lorawan_margins.csv")
    runs = in_order.runs(links, traces.offsets(links, ["carried=0,6,12"]), PACKETS, Transmitter())
    sample = [run for own in runs.values() for run in own[::4]]
    for fault, receiver in RECEIVERS.items():
        yield Contest({f"LoRaWAN, {fault}": sample}, policies, receiver=receiver)
    yield _HalfDeafContest({f"LoRaWAN, {COMMANDS_MISSED:.0%} of commands missed": sample}, policies)
    sigfox = {
        f"Sigfox, {link}": sigfox_runs(folder / f"sigfox_{link}_link.csv")
        for link in ("weak", "strong")
    }
    yield Contest(sigfox, policies, transmitter=SIGFOX)


def main(folder: Path, policy: Policies = None) -> None:
    contests = list(_contests(folder, policy))
    with connect(None, None) as (_, client):
        for contest in contests:
            for title, table in contest.play(client).items():
                print_results(f"\n{title}: mean of {len(contest.runs[title])} runs", table)


if __name__ == "__main__":
    typer.run(main)
