"""Links whose signal margins mislead. Each quirk changes what arrives, or what is reported."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from budgeted_ucb_client import DeviceSettings
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio

SCATTER_DB = 2.0
# The share of packets that are lost whatever their power.
COLLISIONS = 0.02


class QuirkyLink:
    """A steady link with `margin_db` at the highest level, until its methods add quirks.

    Each array has a row for each packet and a column for each level.
    """

    def __init__(
        self, transmitter: Transmitter, margin_db: float, packets: int, random: Generator
    ) -> None:
        self.transmitter, self.margin_db, self.random = transmitter, margin_db, random
        self._levels = np.array(transmitter.levels, dtype=float)
        self._packets = packets
        self.true_db = self._scattered(margin_db)
        self._dropped = np.zeros(self.true_db.shape, dtype=bool)
        self._misreported_db = np.full(self.true_db.shape, np.nan)
        self.collisions(COLLISIONS)

    def radio(self, settings: DeviceSettings | None = None) -> UplinkRadio:
        reported = np.where(np.isnan(self._misreported_db), self.true_db, self._misreported_db)
        arrives = (self.true_db >= 0) & ~self._dropped
        return UplinkRadio(self.transmitter, np.where(arrives, reported, np.nan), settings)

    def collisions(self, share: float) -> None:
        self._dropped |= self._each_packet(share)

    def rayleigh_fading(self) -> None:
        self.true_db += 10 * np.log10(self.random.exponential(1, (self._packets, 1)))

    def daily_cycle(self, swing_db: float, period: float) -> None:
        phase = np.arange(self._packets)[:, None] / period + self.random.random()
        self.true_db += swing_db * np.sin(2 * np.pi * phase)

    def second_gateway(self, nearer_db: float) -> None:
        """It hears the first packet and half of the rest, and the better margin is reported."""
        hears = self._each_packet(0.5)
        hears[0] = True
        self.true_db = np.where(hears, self._scattered(self.margin_db + nearer_db), self.true_db)

    def bench_test(self, packets: int, margin_db: float) -> None:
        """The first packets are sent beside the gateway."""
        self.true_db[:packets] += margin_db - self.margin_db

    def relay(self, last_hop_db: float) -> None:
        """The margin reported is the relay's own, whatever the device's power."""
        self._misreported_db[:] = self.random.normal(last_hop_db, SCATTER_DB, (self._packets, 1))

    def dead_levels(self, below: float, loss_db: float = 30) -> None:
        self.true_db[:, self._levels < below] -= loss_db

    def sagging_battery(self, start: int, lowest_level: float, share: float = 0.6) -> None:
        """From packet `start`, the supply often fails at this level and above."""
        fails = self._each_packet(share) & (self._levels >= lowest_level)
        self._dropped[start:] |= fails[start:]

    def wrong_reading(self, packet: int, margin_db: float) -> None:
        self._misreported_db[packet] = margin_db

    def ceiling(self, highest_db: float) -> None:
        self._misreported_db[self.true_db > highest_db] = highest_db

    def wrong_floor(self, error_db: float) -> None:
        self._misreported_db = self.true_db + error_db

    def uneven_amplifier(self, errors_db: Sequence[float] | Floats) -> None:
        """Each level radiates this much more than it claims."""
        self.true_db += np.array(errors_db)

    def _scattered(self, margin_db: float) -> Floats:
        at_highest = self.random.normal(margin_db, SCATTER_DB, (self._packets, 1))
        margins: Floats = at_highest - (self._levels[-1] - self._levels)
        return margins

    def _each_packet(self, chance: float) -> np.typing.NDArray[np.bool_]:
        return self.random.random((self._packets, 1)) < chance
