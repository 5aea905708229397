"""The real service, and the real command, as child processes."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

from tests.support.machine import PATIENCE_S, environment, unavailable, wait_until

COMMAND = (sys.executable, "-m", "budgeted_ucb")


def run_command(*arguments, cwd=None, variables=None, encoding=None, **settings):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**settings) | (variables or {}),
        cwd=cwd,
        capture_output=True,
        text=True,
        encoding=encoding,
        timeout=280,
    )


def assert_one_clear_line(result, *phrases):
    assert result.returncode != 0
    assert len(result.stderr.strip().splitlines()) == 1, result.stderr
    for phrase in phrases:
        assert phrase in result.stderr


class Service:
    """`settings` become BUDGETED_UCB_* variables. A restart keeps the port."""

    def __init__(self, database_url, *, command=(*COMMAND, "serve"), wait=True, **settings):
        self._command = command
        self._settings = {"database_url": database_url, "port": 0, **settings}
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        self.database_url = database_url
        self.http = httpx.Client(timeout=PATIENCE_S, trust_env=False)
        self.start(wait)

    def start(self, wait=True):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                self._command,
                env=environment(**self._settings),
                cwd=self._folder.name,
                stdout=log,
                stderr=log,
            )
        if wait:
            self.wait()

    def wait(self):
        self.port = self._settings["port"] = int(wait_until(self._port, "the service to listen"))
        self.url = self.http.base_url = f"http://127.0.0.1:{self.port}"
        self.http.get("/healthz").raise_for_status()

    @property
    def log(self):
        return self._log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()
        self._folder.cleanup()

    def _port(self):
        assert self.process.poll() is None, self.log
        listening = re.search(r"http://\S+:(\d+)", self.log)
        return listening and listening[1]


def service_at(moment, database_url, **settings):
    """One whose clock starts at this UTC time, as in "2031-03-01 12:00:00"."""
    return Service(database_url, command=_faked(f"FAKETIME=@{moment}", "TZ=UTC"), **settings)


def service_offset_by(path, database_url):
    """One whose clock follows the offset in this file, such as "+365d"."""
    command = _faked(f"FAKETIME_TIMESTAMP_FILE={path}", "FAKETIME_NO_CACHE=1")
    return Service(database_url, command=command)


def _faked(*variables):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    always = [
        f"LD_PRELOAD={library or unavailable('libfaketime is not installed')}",
        "FAKETIME_DONT_FAKE_MONOTONIC=1",  # Setting a real clock does not move that one.
        "FAKETIME_FORCE_MONOTONIC_FIX=0",  # With it, waiting threads spin and starve the others.
    ]
    return "env", *always, *variables, *COMMAND, "serve"
