"""The air between devices and gateways: collisions, demodulators, half duplex and duty cycle."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from budgeted_ucb_lorawan.radio.regions import snr_floor_db

DEMODULATORS = 8
# How much stronger than those of each spreading factor, from 7 to 12, a frame must be to survive
# them. A row is the frame's own factor. Goursaud and Gorce, 2015.
ISOLATION_DB = (
    (6, -16, -18, -19, -19, -20),
    (-24, 6, -20, -22, -22, -22),
    (-27, -27, 6, -23, -25, -25),
    (-30, -30, -30, 6, -26, -28),
    (-33, -33, -33, -33, 6, -29),
    (-36, -36, -36, -36, -36, 6),
)
_ISOLATION = [[10 ** (db / 10) for db in row] for row in ISOLATION_DB]
# As in EU868: the first three channels share one band, the others a second, and RX2 has its own.
FIRST_BAND_CHANNELS, DUTY_CYCLES = 3, (0.01, 0.01, 0.1)


class Outage(NamedTuple):
    start_s: float
    end_s: float
    gateway: int | None = None
    """None for all of them."""


@dataclass(slots=True, eq=False)
class Transmission:
    start_s: float
    end_s: float
    channel: int
    sf: int
    snrs_db: Sequence[float]
    """At each gateway."""
    receivers: list[int] = field(default_factory=list)
    overlaps: list[tuple["Transmission", float]] = field(default_factory=list)


class Air:
    """If it is not `shared`, frames never meet and a gateway can always answer."""

    def __init__(self, gateways: int, outages: Sequence[Outage] = (), *, shared: bool) -> None:
        self._outages, self._is_shared = outages, shared
        self._on_air: list[Transmission] = []
        self._demodulating = [0] * gateways
        self._sending = [deque[tuple[float, float]](maxlen=16) for _ in range(gateways)]
        self._free_at_s = [[0.0] * len(DUTY_CYCLES) for _ in range(gateways)]

    def start(self, sent: Transmission) -> None:
        floor_db = snr_floor_db(sent.sf) - 1e-6
        for gateway, snr_db in enumerate(sent.snrs_db):
            has_room = not self._is_shared or self._demodulating[gateway] < DEMODULATORS
            if snr_db >= floor_db and has_room and not self._is_down(gateway, sent.start_s):
                self._demodulating[gateway] += 1
                sent.receivers.append(gateway)
        if self._is_shared:
            for other in self._on_air:
                if other.channel == sent.channel:
                    overlap_s = min(other.end_s, sent.end_s) - sent.start_s
                    sent.overlaps.append((other, overlap_s))
                    other.overlaps.append((sent, overlap_s))
            self._on_air.append(sent)

    def finish(self, sent: Transmission) -> list[int]:
        """The gateways that heard it."""
        for gateway in sent.receivers:
            self._demodulating[gateway] -= 1
        if not self._is_shared:
            return sent.receivers
        self._on_air.remove(sent)
        heard = [
            gateway
            for gateway in sent.receivers
            if not self._is_sending(gateway, sent.start_s, sent.end_s) and _survives(sent, gateway)
        ]
        sent.overlaps = []
        return heard

    def reserve(self, gateway: int, channel: int | None, start_s: float, airtime_s: float) -> bool:
        """Books a downlink if the gateway may send it. The second window has no `channel`."""
        if not self._is_shared:
            return True
        band = 2 if channel is None else int(channel >= FIRST_BAND_CHANNELS)
        end_s = start_s + airtime_s
        if start_s < self._free_at_s[gateway][band] or self._is_sending(gateway, start_s, end_s):
            return False
        self._free_at_s[gateway][band] = start_s + airtime_s / DUTY_CYCLES[band]
        self._sending[gateway].append((start_s, end_s))
        return True

    def _is_sending(self, gateway: int, start_s: float, end_s: float) -> bool:
        for began_s, ended_s in reversed(self._sending[gateway]):
            if began_s < end_s and start_s < ended_s:
                return True
            if ended_s < start_s - 3:  # Bookings are made at most two seconds ahead.
                break
        return False

    def _is_down(self, gateway: int, time_s: float) -> bool:
        return bool(self._outages) and any(
            start_s <= time_s < end_s and which in (None, gateway)
            for start_s, end_s, which in self._outages
        )


def _survives(sent: Transmission, gateway: int) -> bool:
    """Its energy must exceed each spreading factor's overlapping energy by the isolation."""
    if not sent.overlaps:
        return True
    energies = [0.0] * len(_ISOLATION)
    for other, overlap_s in sent.overlaps:
        if (stronger_db := other.snrs_db[gateway] - sent.snrs_db[gateway]) > -60:
            energies[other.sf - 7] += overlap_s * 10 ** (stronger_db / 10)
    own = sent.end_s - sent.start_s
    return all(
        x * needed <= own for x, needed in zip(energies, _ISOLATION[sent.sf - 7], strict=True)
    )
