"""Which devices a pilot holds out, and each device's counts, kept in a SQLite file."""

import hashlib
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

APPLICATION_ID = int.from_bytes(b"BUCB")
FORMAT = 1

_TABLE = """
CREATE TABLE devices (
    eui TEXT NOT NULL, is_held_out INTEGER NOT NULL,
    heard INTEGER NOT NULL, lost INTEGER NOT NULL, downlinks INTEGER NOT NULL,
    metered_frames INTEGER NOT NULL, energy_mj REAL NOT NULL,
    heard_at_ns INTEGER NOT NULL, interval_s REAL,
    PRIMARY KEY (eui, is_held_out)
)"""
# The condition keeps an event that comes again after a restart from counting twice.
_ADD = """
INSERT INTO devices VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (eui, is_held_out) DO UPDATE SET
    heard = heard + excluded.heard, lost = lost + excluded.lost,
    downlinks = downlinks + excluded.downlinks,
    metered_frames = metered_frames + excluded.metered_frames,
    energy_mj = energy_mj + excluded.energy_mj,
    heard_at_ns = excluded.heard_at_ns, interval_s = excluded.interval_s
WHERE excluded.heard_at_ns > heard_at_ns
"""


class PilotError(Exception):
    """Its message is for the user."""


class Measurement(NamedTuple):
    """One uplink that was heard, with what came between it and the one before."""

    lost: int
    downlinks: int
    energy_mj: float | None
    """None if the power is unknown."""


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


def is_held_out(eui: str, share: float) -> bool:
    """By a hash, so that it is the same on every run, and has nothing to do with the link."""
    return int.from_bytes(hashlib.sha256(eui.encode()).digest()[:8]) < share * 2**64


class Pilot:
    def __init__(self, path: Path, share: float) -> None:
        self._path, self._share, self._lock = path, share, threading.Lock()
        with _explained(path):
            self._connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def holds_out(self, eui: str) -> bool:
        return is_held_out(eui, self._share)

    def add(self, eui: str, time_ns: int, interval_s: float | None, measured: Measurement) -> None:
        lost, downlinks, energy_mj = measured
        metered = (0, 0.0) if energy_mj is None else (1 + lost, energy_mj)
        row = DeviceCounts(
            eui, self.holds_out(eui), 1, lost, downlinks, *metered, time_ns, interval_s
        )
        with self._lock, _explained(self._path):
            self._connection.execute(_ADD, row)

    def close(self) -> None:
        self._connection.close()

    def _prepare(self) -> None:
        connection = self._connection
        if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            connection.executescript(
                f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};"
                f"{_TABLE}; COMMIT"
            )
        _check_format(connection, self._path)
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")


def read_counts(path: Path) -> list[DeviceCounts]:
    if not path.is_file():
        raise PilotError(f"There is no pilot file at {path}. Name it with --pilot-file.")
    with _explained(path), closing(sqlite3.connect(path)) as connection:
        _check_format(connection, path)
        rows = connection.execute(f"SELECT {', '.join(DeviceCounts._fields)} FROM devices")
        return [DeviceCounts(*row) for row in rows]


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
        raise PilotError(f"{path} is not a pilot file. Name another with --pilot-file.")
    if connection.execute("PRAGMA user_version").fetchone() != (FORMAT,):
        raise PilotError(f"{path} was written by a newer version of budgeted-ucb.")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise PilotError(f"Cannot use the pilot file {path}: {error}.") from None
