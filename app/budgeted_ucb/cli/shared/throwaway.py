"""A service of the command's own, in a child process with a temporary SQLite file."""

import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from budgeted_ucb.cli.shared.errors import CommandError

STOP_S = 20


@contextmanager
def throwaway_service(port: int = 0, clock_file: Path | None = None) -> Iterator[str]:
    """Yields its URL. With a `clock_file`, `hold_clock` sets its time."""
    # The user's own database and keys must play no part.
    environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("BUDGETED_UCB_")}
    environment["PYTHONIOENCODING"] = "utf-8"  # Its log is read here, not by the user's terminal.
    with TemporaryDirectory(prefix="budgeted-ucb-") as folder:
        command = [sys.executable, "-m", "budgeted_ucb", "serve", "--port", str(port)]
        if clock_file:
            command[2:] = ["budgeted_ucb.cli.shared.backdated", str(port), str(clock_file)]
        with subprocess.Popen(
            command, cwd=folder, env=environment, stderr=subprocess.PIPE, encoding="utf-8"
        ) as service:
            assert service.stderr is not None
            relay = threading.Thread(target=sys.stderr.writelines, args=[service.stderr])
            try:
                url = _address(service.stderr)
                relay.start()
                yield url
            finally:
                service.terminate()
                try:
                    service.wait(STOP_S)
                except subprocess.TimeoutExpired:
                    service.kill()
                if relay.is_alive():
                    relay.join()


def hold_clock(clock_file: Path, at: float | None) -> None:
    """The time is the file's date, which is never read half written. None is the present."""
    if at is None:
        clock_file.unlink(missing_ok=True)
        return
    if not clock_file.exists():
        clock_file.touch()
    os.utime(clock_file, (at, at))


def _address(log: Iterator[str]) -> str:
    line = "The service stopped as it started."
    for line in log:
        if listening := re.search(r"Listening on (\S+)", line):
            return listening[1]
    raise CommandError(line.strip().removeprefix("Error: "))
