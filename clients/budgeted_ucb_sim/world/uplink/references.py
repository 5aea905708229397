"""What a network does without a learner."""

from collections import deque
from collections.abc import Sequence
from math import trunc

from budgeted_ucb_sim.world.uplink.radio import Packet

FULL_POWER, ADR = "full-power", "adr"
# ChirpStack's default, and one wide enough for deep fades.
ADR_MARGINS_DB = (10.0, 25.0)
ADR_HISTORY = 20
ADR_STEP_DB = 3


def full_power(packet: Packet) -> float:
    """A radio starts at its highest level, so this need only leave it there."""
    return packet.level


class Adr:
    """The power rule of ChirpStack's adaptive data rate, without repeats or changes of rate.

    It takes the best margin of the last 20 packets at the present level, and moves one level for
    each whole 3 dB between that and `margin_db`: down at once, but up only with all 20 in hand.
    """

    def __init__(self, levels: Sequence[float], margin_db: float) -> None:
        self._levels = levels
        self._wanted_db = margin_db
        self._level = levels[-1]
        self._history: deque[float] = deque(maxlen=ADR_HISTORY)

    def __call__(self, packet: Packet) -> float:
        if packet.level != self._level:
            self._level = packet.level
            self._history.clear()
        if packet.margin_db is None:
            return packet.level
        self._history.append(packet.margin_db)
        steps_down = trunc((max(self._history) - self._wanted_db) / ADR_STEP_DB)
        if steps_down < 0 and len(self._history) < ADR_HISTORY:
            return packet.level
        arm = self._levels.index(packet.level) - steps_down
        return self._levels[min(max(arm, 0), len(self._levels) - 1)]
