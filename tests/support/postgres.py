"""A throwaway PostgreSQL server, started from the installed binaries."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg

from tests.support.machine import IS_ROOT, free_port, unavailable, wait_until

PASSWORD = "s3cret/pa@ss"


def _binaries():
    on_path = shutil.which("initdb")
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [on_path]
    if found[-1] is None:
        unavailable("PostgreSQL is not installed, and BUDGETED_UCB_TEST_POSTGRES_URL is not set")
    return Path(found[-1]).parent


class Postgres:
    def __init__(self, standby_of=None, data_in=None):
        """`data_in` is a folder for all but the write-ahead log."""
        self._binaries = _binaries()
        self._folder = Path(tempfile.mkdtemp(prefix="budgeted-ucb-pg-"))
        # PostgreSQL refuses to run as root.
        self._user = {"user": "postgres", "group": "postgres"} if IS_ROOT else {}
        if IS_ROOT:
            shutil.chown(self._folder, "postgres")
        self.port = free_port()
        self.url = f"postgresql://tester:s3cret%2Fpa%40ss@127.0.0.1:{self.port}/postgres"
        if standby_of is None:
            self._initialise(data_in)
        else:
            copy = [self._binaries / "pg_basebackup", "-d", standby_of.url, "-D", "data", "-R"]
            subprocess.run([*copy, "-N", "-c", "fast"], cwd=self._folder, check=True, **self._user)
        self.start()

    def _initialise(self, data_in):
        (self._folder / "password").write_text(PASSWORD)
        # A linguistic collation, as hosted databases have, so that byte order is not by luck.
        collation = ["--locale=C", "--locale-provider=icu", "--icu-locale=en", "--encoding=UTF8"]
        options = ["-D", "data", "-U", "tester", "-A", "scram-sha-256", "--pwfile=password", "-N"]
        if data_in is not None:
            (self._folder / "data").symlink_to(data_in)
            options += ["--waldir", self._folder / "wal"]
            if IS_ROOT:
                shutil.chown(data_in, "postgres")
        for extra in (collation, []):  # Before version 15 there is no such collation.
            initdb = [self._binaries / "initdb", *options, *extra]
            made = subprocess.run(initdb, cwd=self._folder, capture_output=True, **self._user)
            if made.returncode == 0:
                break
        assert made.returncode == 0, made.stderr

    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                [self._binaries / "postgres", *options], cwd=self._folder, stderr=log, **self._user
            )
        wait_until(self._answers, "PostgreSQL to start")

    def restart_as_standby(self):
        self.stop_hard()
        (self._folder / "data" / "standby.signal").touch()
        self.start()

    def stop_hard(self):
        """No checkpoint is written, so the next start recovers from the write-ahead log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def signal_all(self, number):
        """SIGSTOP makes the server hang, and SIGCONT frees it."""
        self._process.send_signal(number)
        listing = subprocess.run(["pgrep", "-P", str(self._process.pid)], capture_output=True)
        for pid in listing.stdout.split():
            with suppress(ProcessLookupError):
                os.kill(int(pid), number)

    def close(self):
        if self._process.poll() is None:
            self.signal_all(signal.SIGCONT)
            self.stop_hard()
        shutil.rmtree(self._folder)

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True
