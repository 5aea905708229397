"""Reads the SQLite file in which earlier releases kept a pilot's counts."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

APPLICATION_ID = int.from_bytes(b"BUCB")
FORMAT = 1


class PilotError(Exception):
    """Its message is for the user."""


class DeviceCounts(NamedTuple):
    """A row of the table."""

    eui: str
    is_held_out: bool
    heard: int
    lost: int
    downlinks: int
    metered_frames: int
    energy_mj: float
    heard_at_ns: int
    interval_s: float | None

    @property
    def frames(self) -> int:
        return self.heard + self.lost


def read_counts(path: Path) -> list[DeviceCounts]:
    try:
        with closing(sqlite3.connect(path)) as connection:
            if connection.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
                raise PilotError(f"{path} is not a pilot file. Name another with --pilot-file.")
            if connection.execute("PRAGMA user_version").fetchone() != (FORMAT,):
                raise PilotError(f"{path} was written by a newer version of budgeted-ucb.")
            rows = connection.execute(f"SELECT {', '.join(DeviceCounts._fields)} FROM devices")
            return [DeviceCounts(*row) for row in rows]
    except sqlite3.Error as error:
        raise PilotError(f"Cannot use the pilot file {path}: {error}.") from None
