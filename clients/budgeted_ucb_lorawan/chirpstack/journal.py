"""What the controller logs, from any thread."""

import logging
import math
import threading
import time
from collections.abc import Hashable

WARNING_PAUSE_S = 600
WARNINGS_REMEMBERED = 20_000

LOGGER = logging.getLogger("budgeted_ucb.chirpstack")


class Journal:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._quiet_until: dict[Hashable, float] = {}

    def say(self, line: str) -> None:
        LOGGER.info(line)

    def detail(self, line: str) -> None:
        LOGGER.debug(line)

    def warn(self, line: str, topic: Hashable = None, pause_s: float = WARNING_PAUSE_S) -> None:
        """A lasting fault is told now and then. `topic` names it if the line's figures vary."""
        topic = topic or line
        with self._lock:
            if self._quiet_until.get(topic, -math.inf) > (now := time.monotonic()):
                return
            if len(self._quiet_until) >= WARNINGS_REMEMBERED:
                self._quiet_until.clear()
            self._quiet_until[topic] = now + pause_s
        LOGGER.warning(line)

    def forget(self, topic: Hashable) -> None:
        """A fault that has ended is told at once if it returns."""
        with self._lock:
            self._quiet_until.pop(topic, None)
