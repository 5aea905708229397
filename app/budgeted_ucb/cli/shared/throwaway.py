"""A service of the command's own, in a child process with a temporary SQLite file."""

import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

from budgeted_ucb.cli.shared.errors import CommandError

STOP_S = 20


@contextmanager
def throwaway_service(port: int = 0) -> Iterator[str]:
    """Yields its URL."""
    # The user's own database and keys must play no part.
    environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("BUDGETED_UCB_")}
    environment["PYTHONIOENCODING"] = "utf-8"  # Its log is read here, not by the user's terminal.
    with TemporaryDirectory(prefix="budgeted-ucb-") as folder:
        command = [sys.executable, "-m", "budgeted_ucb", "serve", "--port", str(port)]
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


def _address(log: Iterator[str]) -> str:
    line = "The service stopped as it started."
    for line in log:
        if listening := re.search(r"Listening on (\S+)", line):
            return listening[1]
    raise CommandError(line.strip().removeprefix("Error: "))
