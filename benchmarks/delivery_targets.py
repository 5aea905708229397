"""Scores `target_reward` on the public measured links: `python -m benchmarks.delivery_targets DIR`.

docs/scores.md has the method.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import typer

from budgeted_ucb.cli.shared.connecting import connect
from budgeted_ucb_io import terminal
from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_sim.playing import fleet, uplinks
from budgeted_ucb_sim.replay.trace import traces
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink import targets
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.targets import EU868_RADIO, PACKETS

# The spreading factors and powers that were measured, weakest first.
MEASURED = [(7, 2), (7, 8), *((sf, 14) for sf in range(7, 13))]
SF7_FLOOR_DB, DB_PER_SF, DRAWS = -7.5, 2.5, 10
# Their full power of 14 dBm stands for the ladder's.
_LEVELS = [targets.SF7_FULL_POWER + dbm - 14 + DB_PER_SF * (sf - 7) for sf, dbm in MEASURED]
_COSTS = np.interp(_LEVELS, EU868_RADIO.levels, EU868_RADIO.costs).tolist()
MEASURED_RADIO = Transmitter(tuple(_LEVELS), tuple(_COSTS), cost_weight=0)


def _shifted_traces(path: Path, stretch: int) -> Iterator[Floats]:
    for margins_db in traces.read(path).values():
        yield from targets.on_the_ladder(margins_db[stretch * PACKETS :][:PACKETS])


def _drawn_packets(path: Path, seed: int) -> Iterator[Floats]:
    """At each level, each packet is a random one of those that a device sent there."""
    columns = ["device", "sf", "tx_dbm", "delivered", "snr_db"]
    devices, sfs, powers, delivered, snr_db = Sheet(path, columns, "").read(columns, ".")
    margins = np.where(delivered > 0, snr_db - SF7_FLOOR_DB + DB_PER_SF * (sfs - 7), np.nan)
    random = np.random.default_rng(seed)
    for device in np.unique(devices):
        own = [margins[(devices == device) & (sfs == sf) & (powers == dbm)] for sf, dbm in MEASURED]
        if all(map(len, own)):
            for _ in range(DRAWS):
                yield np.column_stack([random.choice(level, PACKETS) for level in own])


def main(folder: Path, stretch: int = 0, seed: int = 0) -> None:
    """STRETCH chooses which 600 packets of each trace are played, and SEED the draws."""
    links = {
        "shifted traces": (EU868_RADIO, _shifted_traces(folder / "lorawan_margins.csv", stretch)),
        "drawn packets": (MEASURED_RADIO, _drawn_packets(folder / "lora_power_and_sf.csv", seed)),
    }
    rows = []
    with connect(None, None) as (_, client):
        for name, (transmitter, runs) in links.items():
            pairs = [
                (UplinkRadio(transmitter, run, {"target_reward": target}), target)
                for run in runs
                for target in targets.TARGETS
            ]
            with terminal.progress_bar(len(pairs) * PACKETS) as advance:
                fleet.play(uplinks.play_round, client, [radio for radio, _ in pairs], advance)
            verdicts = [targets.judge(*pair) for pair in pairs]
            met, energy, out_of_reach = targets.summarise(verdicts)
            reachable = f"{sum(verdict.is_reachable for verdict in verdicts)} of {len(verdicts)}"
            rows.append((name, reachable, f"{met:.0%}", f"{energy:.2f}", f"{out_of_reach:.2f}"))
    headers = ("links", "reachable", "met", "energy", "energy, out of reach")
    terminal.print_table("Delivery targets", headers, rows)


if __name__ == "__main__":
    typer.run(main)
