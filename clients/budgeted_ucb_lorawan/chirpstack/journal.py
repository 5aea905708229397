"""What the controller prints, from any thread."""

import sys
import threading
import time
from contextlib import suppress
from typing import TextIO

WARNING_PAUSE_S = 600
WARNINGS_REMEMBERED = 10_000


class Journal:
    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._lock = threading.RLock()
        self._quiet_until: dict[str, float] = {}

    def say(self, line: str) -> None:
        self._print(line, sys.stdout)

    def detail(self, line: str) -> None:
        if self._verbose:
            self.say(line)

    def warn(self, line: str) -> None:
        """A lasting fault is told now and then, not at every uplink."""
        with self._lock:
            if self._quiet_until.get(line, 0) <= (now := time.monotonic()):
                if len(self._quiet_until) >= WARNINGS_REMEMBERED:
                    self._quiet_until.clear()
                self._quiet_until[line] = now + WARNING_PAUSE_S
                self._print(f"Warning: {line}", sys.stderr)

    def _print(self, line: str, stream: TextIO) -> None:
        with self._lock, suppress(OSError):  # A full disk or a closed pipe must not stop control.
            print(line, file=stream, flush=True)
