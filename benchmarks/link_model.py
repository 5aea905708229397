"""Checks `replay`'s model of power and rate against devices that really varied both.

`python -m benchmarks.link_model lora_power_and_sf.csv`. docs/replay.md has the method.
"""

from itertools import permutations
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_lorawan.radio.regions import SF_STEP_DB, snr_floor_db
from budgeted_ucb_lorawan.replay.lost_frames import with_weak_losses
from budgeted_ucb_sim.world.links import Floats

COLUMNS = "device", "sf", "tx_dbm", "snr_db"
Setting = tuple[int, float]


def _errors(margins_db: dict[Setting, Floats], fills_losses: bool) -> dict[str, list[float]]:
    """Each setting's frames stand for a log, which predicts the delivery at every other one."""
    errors: dict[str, list[float]] = {}
    for (logged, log), (other, truth) in permutations(margins_db.items(), 2):
        shift_db = other[1] - logged[1] + SF_STEP_DB * (other[0] - logged[0])
        predicted = np.mean((with_weak_losses(log) if fills_losses else log) + shift_db >= 0)
        error = 100 * float(predicted - np.mean(~np.isnan(truth)))
        errors.setdefault("higher" if shift_db > 0 else "lower", []).append(error)
    return errors


def main(measurements: Annotated[Path, typer.Argument(exists=True, dir_okay=False)]) -> None:
    devices, sfs, powers, snrs = Sheet(measurements, COLUMNS, "").read(COLUMNS, None)
    print("| Device | Lost frames | Level | Pairs | Mean error | Mean size | Largest |")
    print("|---" * 7 + "|")
    for device in np.unique(devices):
        margins_db = {
            (int(sf), dbm): np.maximum(snrs[own] - snr_floor_db(int(sf)), 0)
            for sf in np.unique(sfs)
            for dbm in np.unique(powers)
            if (own := (devices == device) & (sfs == sf) & (powers == dbm)).any()
        }
        for fills_losses, name in ((True, "Fitted"), (False, "Lost at any level")):
            for side, errors in sorted(_errors(margins_db, fills_losses).items()):
                sizes = np.abs(errors)
                figures = f"{np.mean(errors):+.1f} | {sizes.mean():.1f} | {sizes.max():.1f}"
                print(f"| {device:g} | {name} | {side} | {len(errors)} | {figures} |")


if __name__ == "__main__":
    typer.run(main)
