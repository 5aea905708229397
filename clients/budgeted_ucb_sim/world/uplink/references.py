"""What a network does without a learner."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import EU868, snr_floor_db
from budgeted_ucb_lorawan.rivals import CHIRPSTACK, FULL_HISTORY, Request
from budgeted_ucb_sim.world.uplink.radio import Packet

FULL_POWER, ADR = "full-power", "adr"
# ChirpStack's default, and one wide enough for deep fades.
ADR_MARGINS_DB = (10.0, 25.0)


def full_power(packet: Packet) -> float:
    """A radio starts at its highest level, so this need only leave it there."""
    return packet.level


class Adr:
    """The power rule of ChirpStack's adaptive data rate, without repeats or changes of rate."""

    def __init__(self, levels: Sequence[float], margin_db: float) -> None:
        self._levels, self._wanted_db, self._level = levels[::-1], margin_db, levels[-1]
        self._region = replace(EU868, powers_dbm=tuple(range(len(levels))))
        self._snrs_db: deque[float] = deque(maxlen=FULL_HISTORY)

    def __call__(self, packet: Packet) -> float:
        if packet.level != self._level:
            self._level = packet.level
            self._snrs_db.clear()
        if packet.margin_db is None:
            return packet.level
        self._snrs_db.append(packet.margin_db + snr_floor_db(7))
        used = Setting(EU868.fastest_dr, self._levels.index(packet.level))
        history = range(len(self._snrs_db)), self._snrs_db
        request = Request(self._region, used, *history, used.dr, self._wanted_db)
        return self._levels[CHIRPSTACK.decide(request).power_index]
