"""Up to SQLite 3.51.2, a commit beside a checkpoint can corrupt the file."""

import fcntl
import os
import signal
import struct
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from budgeted_ucb.storage.backends.sqlite import LOG_BYTES
from tests.support.api import batch
from tests.support.database import execute
from tests.support.machine import PATIENCE_S
from tests.support.service import Service

# Bytes of the -shm file, as in SQLite's "WAL-mode File Format".
WRITE_LOCK, CHECKPOINT_LOCK = 120, 121
FLOCK = struct.Struct("hhqqi")


def holder(index_file, lock):
    """The id of the process that holds the lock, or 0."""
    asked = FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, lock, 1, 0)
    kind, *_, pid = FLOCK.unpack(fcntl.fcntl(index_file, fcntl.F_GETLK, asked))
    return 0 if kind == fcntl.F_UNLCK else pid


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    os.waitpid(pid, os.WUNTRACED)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's file locks")
def test_nothing_commits_during_a_checkpoint_and_the_log_stays_short(sqlite_url):
    path, stopping = sqlite_url.removeprefix("sqlite:///"), threading.Event()
    names = [f"wide-{number}" for number in range(100)]

    def keep_writing(service):
        rounds = 0
        while not stopping.is_set():
            made = batch(service.http, "/decide", [{"device_id": n, "cap": 1} for n in names])
            batch(service.http, "/feedback", [report(decision) for decision in made])
            rounds += len(made)
        return rounds

    def report(decision):
        return {"decision_id": decision["decision_id"], "reward": decision["round"], "cost": 1}

    with Service(sqlite_url) as first, Service(sqlite_url) as second, ThreadPoolExecutor() as pool:
        wide = {"levels": list(range(256)), "policy": "ucb1"}  # Large rows fill the log sooner.
        batch(first.http, "/devices", [{"device_id": name, **wide} for name in names])
        writers = [pool.submit(keep_writing, service) for service in (first, second)]
        caught, give_up = 0, time.monotonic() + PATIENCE_S
        try:
            with Path(f"{path}-shm").open("r+b", buffering=0) as index:
                while caught < 3:
                    assert time.monotonic() < give_up, "No checkpoint was seen"
                    if pid := holder(index, CHECKPOINT_LOCK):
                        caught += watch_checkpoint(index, pid)
                    time.sleep(0.0005)
        finally:
            stopping.set()
        rounds = sum(writer.result() for writer in writers)
        assert Path(f"{path}-wal").stat().st_size < 2 * LOG_BYTES
    assert execute(sqlite_url, "PRAGMA integrity_check") == [("ok",)]
    assert execute(sqlite_url, "SELECT sum(feedbacks) FROM devices") == [(rounds,)]


def watch_checkpoint(index, pid):
    """Stops it again and again until it ends. Says whether it was caught at all."""
    commits_seen = set()
    while True:
        with frozen(pid):
            if holder(index, CHECKPOINT_LOCK) != pid:
                return bool(commits_seen)
            assert holder(index, WRITE_LOCK) == pid  # So no other process can commit,
            commits_seen.add(os.pread(index.fileno(), 4, 8))  # and this counts all commits.
            assert len(commits_seen) == 1
        time.sleep(0.0005)
