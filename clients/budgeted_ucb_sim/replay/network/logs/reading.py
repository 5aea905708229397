"""Reads a network server's log into one compact row for each uplink."""

import struct
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from math import log10, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_lorawan.airtime import airtime_s
from budgeted_ucb_lorawan.regions import snr_floor_db
from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.replay.network.logs import events
from budgeted_ucb_sim.replay.network.logs.json_stream import JsonStream
from budgeted_ucb_sim.tables.text_files import Advance, TextFile

Rows = NDArray[np.void]
ROW = np.dtype(
    [
        ("device", "u4"),
        ("counter", "u4"),
        ("time_s", "f8"),
        ("fingerprint", "i8"),
        ("snr_db", "f4"),
        ("floor_db", "f4"),
        ("airtime_s", "f4"),
    ]
)
PACKED = struct.Struct("=IIdqfff")

# From here up a gateway's SNR understates a frame, and its RSSI says more.
SATURATING_SNR_DB = 8
# Thermal noise, a noise figure of 6 dB, and 7 dB to spare: −110 dBm in 125 kHz.
NOISE_DBM_PER_HZ = -161

OTHER = "events other than uplinks"
DAMAGED = "damaged events, or lines that are not JSON"
MALFORMED = "uplinks with a field missing or of the wrong kind"
CUT = "last event, which is cut short"


class NetworkLog:
    def __init__(self, file: TextFile, advance: Advance | None = None) -> None:
        self.path = file.path
        self.servers: Counter[str] = Counter()
        """How many uplinks each wrote."""
        self.left_out: Counter[str] = Counter()
        self.saturated = 0
        self._numbers: dict[str, int] = {}
        self._packed = bytearray()
        stream = JsonStream(file.blocks(advance))
        self._read(stream)
        self.is_cut = stream.is_cut
        if not self._packed:
            found = "; ".join(f"{why}: {count:,}" for why, count in (+self.left_out).items())
            raise SimulationError(
                f"{self.path} is JSON, but has no uplink of ChirpStack 3 or 4 or The Things Stack"
                + (f" ({found})." if found else ".")
            )

    def devices(self) -> Iterator[tuple[str, Rows]]:
        """By name. Each one's uplinks are in the file's order."""
        rows = np.frombuffer(self._packed, ROW)
        order = np.argsort(rows["device"], kind="stable").astype(np.uint32)
        bounds = np.append(0, np.bincount(rows["device"]).cumsum())
        for name in sorted(self._numbers):
            number = self._numbers[name]
            yield name, rows[order[bounds[number] : bounds[number + 1]]]

    def _read(self, stream: JsonStream) -> None:
        # After damage come the sound objects within the damaged one, which are not events.
        is_within_damage = False
        for value, text, starts_line, wordy_lines in stream:
            if not is_within_damage and wordy_lines:
                self.left_out[DAMAGED] += wordy_lines
            known = events.recognised(value) if value else None
            if is_within_damage and not (known or starts_line):
                continue
            is_within_damage = value is None
            if known:
                self._take(*known, hash(text))
            else:
                self.left_out[DAMAGED if is_within_damage else OTHER] += 1
        if is_within_damage:
            self.left_out.update({DAMAGED: -1, CUT: 1})

    def _take(self, server: events.Server, event: dict[str, Any], fingerprint: int) -> None:
        try:
            if (uplink := server.uplink(event)) is None:
                self.left_out[OTHER] += 1
                return
            number = self._numbers.get(uplink.device, len(self._numbers))
            known = number, int(uplink.counter), uplink.time_s, fingerprint
            self._packed += PACKED.pack(*known, *self._radio(uplink))
        except (*events.MALFORMED, struct.error):
            self.left_out[MALFORMED] += 1
            return
        self._numbers[uplink.device] = number
        self.servers[server.name] += 1

    def _radio(self, uplink: events.Uplink) -> tuple[float, float, float]:
        """The best SNR, its floor and the airtime. Without them a frame is still not a lost one."""
        if not uplink.signals or uplink.rate is None:
            return nan, nan, nan
        floor_db, noise_dbm, on_air_s = _of_rate(*uplink.rate, uplink.payload_bytes)
        reported = best = max(uplink.signals)[0]
        if not -50 < reported < 50:
            raise ValueError(reported)
        for snr_db, rssi_dbm in uplink.signals:
            if snr_db >= SATURATING_SNR_DB and best < rssi_dbm - noise_dbm and rssi_dbm < 0:
                best = rssi_dbm - noise_dbm
        self.saturated += best > reported
        return best, floor_db, on_air_s


@lru_cache(maxsize=4096)
def _of_rate(sf: int, bandwidth_hz: int, payload_bytes: int) -> tuple[float, float, float]:
    if not (5 <= sf <= 12 and 7_000 < bandwidth_hz < 2_000_000):
        raise ValueError(sf, bandwidth_hz)
    noise_dbm = round(NOISE_DBM_PER_HZ + 10 * log10(bandwidth_hz))
    return snr_floor_db(sf), noise_dbm, airtime_s(payload_bytes, sf, bandwidth_hz)
