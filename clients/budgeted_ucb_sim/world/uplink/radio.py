"""A radio that sends a fixed run of packets, and the record of what it did."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

import numpy as np

from budgeted_ucb_client import DeviceItem, DeviceSettings
from budgeted_ucb_sim.world.links import Floats

# After this many losses in a row the radio returns to its highest level by itself.
LOSSES_TO_BACK_OFF = 64

Receiver = Callable[[float], float | None]
"""The margin that the gateway reports, given the true one."""


@dataclass(frozen=True)
class Transmitter:
    """The defaults are an SX1261's levels in dBm and its currents in mA."""

    levels: tuple[float, ...] = (0, 2, 4, 6, 8, 10, 12, 14)
    costs: tuple[float, ...] = (9.8, 11.4, 12.9, 14.7, 16.6, 18.5, 21.9, 25.5)
    cost_weight: float = 0.005
    rounds_per_change: int = 20

    def shifted(self, margins_db: Floats) -> Floats:
        """Turns margins at the highest level into every level's, decibel for decibel."""
        below_top = self.levels[-1] - np.array(self.levels)
        # Rounded, so that a margin of exactly 0 is not lost to binary fractions.
        margins = np.round(margins_db[:, None] - below_top, 9)
        return np.where(margins >= 0, margins, np.nan)


class Packet(NamedTuple):
    """One that arrived."""

    level: float
    cost: float
    margin_db: float | None
    lost: int
    """The gap in the frame counter, which does not say at what level those frames were sent."""


class UplinkRadio:
    """`margins_db` has a row for each packet and a column for each level. NaN is a loss."""

    def __init__(
        self,
        transmitter: Transmitter,
        margins_db: Floats,
        settings: DeviceSettings | None = None,
        receiver: Receiver = float,
    ) -> None:
        self.transmitter = transmitter
        self.margins_db = margins_db
        self.cap = 2 * max(map(abs, transmitter.costs))
        """It never binds."""
        self.arms: list[int] = []
        self.commands = 0
        """How many answers changed its level. Each takes a downlink."""
        self._settings = settings or {}
        self._receiver = receiver
        self._arm = self._top = len(transmitter.levels) - 1
        self._lost = 0

    def registration(self, device_id: str) -> DeviceItem:
        transmitter = self.transmitter
        return {
            "device_id": device_id,
            "levels": list(transmitter.levels),
            "costs": list(transmitter.costs),
            "cost_weight": transmitter.cost_weight,
            "rounds_per_change": transmitter.rounds_per_change,
            "seed": 0,
            **self._settings,
        }

    @property
    def finished(self) -> bool:
        return len(self.arms) == len(self.margins_db)

    def send_until_heard(self) -> Packet | None:
        """None if the run ends first."""
        while not self.finished:
            arm = self._arm
            margin_db = float(self.margins_db[len(self.arms), arm])
            self.arms.append(arm)
            if not isnan(margin_db):
                lost, self._lost = self._lost, 0
                level, cost = self.transmitter.levels[arm], self.transmitter.costs[arm]
                return Packet(level, cost, self.reported(margin_db), lost)
            self._lost += 1
            if self._lost >= LOSSES_TO_BACK_OFF:
                self._arm = self._top
        return None

    def reported(self, margin_db: float) -> float | None:
        """What the gateway makes of the packet just sent."""
        return self._receiver(margin_db)

    def obey(self, level: float) -> None:
        arm = self.transmitter.levels.index(level)
        self.commands += arm != self._arm
        self._arm = arm

    def play(self, answer: Callable[[Packet], float]) -> None:
        """The whole run, under a controller that answers each packet with a level."""
        while packet := self.send_until_heard():
            self.obey(answer(packet))

    def start_again(self) -> None:
        self.arms, self.commands = [], 0
