"""One device's frames as it sent them, the lost ones included."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_io.tables.numbers import Floats
from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.regions import NARROW_HZ, SF_STEP_DB, Region, snr_floor_db
from budgeted_ucb_lorawan.replay.logs import ordering
from budgeted_ucb_lorawan.replay.logs.reading import REGION_CODES, Rows
from budgeted_ucb_lorawan.replay.logs.uplinks import UNKNOWN_SF

REPEATS = "repeats of an uplink, or its copies from other gateways"
UNMEASURED = "uplinks without an SNR or a LoRa rate"
# Gateways report at least this much, even if no frame of a log was that strong.
LOWEST_SNR_CEILING_DB = 10
# No link loses frames so regularly that this share of its gaps has one length.
REGULAR_SHARE, FEWEST_GAPS = 0.8, 10


class Frames(NamedTuple):
    """A lost frame is taken to have had the rate and length of the last one heard."""

    margins_db: Floats
    """At the frame's own rate. NaN for a lost frame."""
    sfs: ordering.Whole
    bandwidths_hz: ordering.Whole
    payload_bytes: ordering.Whole
    snr_ceilings_db: Floats
    """The highest SNR that a gateway would have reported for it."""

    @property
    def floors_db(self) -> Floats:
        return _floors_db(self.sfs)

    @property
    def airtimes_s(self) -> Floats:
        columns = self.payload_bytes.tolist(), self.sfs.tolist(), self.bandwidths_hz.tolist()
        return np.array(list(map(airtime_s, *columns)))

    @property
    def margins_at_sf7_db(self) -> Floats:
        wider_db = 10 * np.log10(self.bandwidths_hz / NARROW_HZ)
        margins_db: Floats = self.margins_db - SF_STEP_DB * (self.sfs - 7) + wider_db
        return margins_db


class Link:
    """A reset, or a gap of over `longest_gap` frames, is closed up: it shows no loss on the air."""

    def __init__(self, rows: Rows, longest_gap: int) -> None:
        places, sessions, is_timed, self.clashes = ordering.in_order(rows)
        missing = np.diff(rows["counter"][places].astype(np.int64)) - 1
        is_reset, is_long = sessions[1:] != sessions[:-1], missing > longest_gap
        is_long &= ~is_reset
        self.uplinks, self.resets = len(places), int(sessions[-1])
        self.long_gaps, self.frames_in_long_gaps = int(is_long.sum()), int(missing[is_long].sum())
        is_unbroken = ~(is_reset | is_long)
        missing[~is_unbroken] = 0
        waits_s = np.diff(rows["time_s"][places])[is_unbroken]
        self.interval_s = _interval_s(waits_s, missing[is_unbroken] + 1) if is_timed else None
        self.judged_gaps = int(is_unbroken.sum())
        """The pairs of uplinks between which a loss would show."""
        self.stride = _stride(missing[is_unbroken] + 1)
        """Only one frame in this many was logged. The others are not lost."""
        missing //= self.stride
        self.lost = int(missing.sum())
        is_measured = ~np.isnan(rows["snr_db"][places])
        self._rows, self._heard = rows, places[is_measured]
        lost_so_far = np.append(0, missing.cumsum())[is_measured]
        self._positions: ordering.Whole = np.arange(self.heard) + lost_so_far - lost_so_far[:1]
        self.sent = int(self._positions[-1]) + 1 if self.heard else 0
        self.left_out = Counter(
            {REPEATS: len(rows) - len(places), UNMEASURED: len(places) - self.heard}
        )
        self.has_rates = not (self._column("sf") == UNKNOWN_SF).any()

    @property
    def heard(self) -> int:
        return len(self._heard)

    @property
    def region(self) -> Region | None:
        counts = np.bincount(self._column("region"), minlength=2)
        return REGION_CODES[1 + int(counts[1:].argmax())] if counts[1:].any() else None

    def mostly(self, flag: str) -> bool:
        return bool(self._column(flag).mean() > 0.5)

    @property
    def largest_payload_bytes(self) -> int:
        return int(self._column("payload_bytes").max())

    def sfs(self) -> ordering.Whole:
        """Where the log has none, the fastest that would have heard all but 2% of the frames."""
        sfs: ordering.Whole = self._column("sf").astype(np.int64)
        if not self.has_rates:
            below_sf7_db = snr_floor_db(7) - np.quantile(self._column("snr_db"), 0.02)
            sfs[sfs == UNKNOWN_SF] = np.clip(7 + np.ceil(below_sf7_db / SF_STEP_DB), 7, 12)
        return sfs

    def heard_margins_db(self) -> Floats:
        # A frame that was heard had no less than no margin, whatever the nominal floor says.
        margins_db: Floats = np.maximum(self._column("true_snr_db") - _floors_db(self.sfs()), 0)
        return margins_db

    def lost_after_each(self) -> ordering.Whole:
        """For every heard frame but the last."""
        lost: ordering.Whole = np.diff(self._positions) - 1
        return lost

    def frames(self, start: int, stop: int, ceiling_db: float = LOWEST_SNR_CEILING_DB) -> Frames:
        """`ceiling_db` is the log's. A frame that was stronger than its SNR says shows its own."""
        wanted = np.arange(start, stop)
        last = np.searchsorted(self._positions, wanted, side="right") - 1
        rows = self._rows[self._heard[last]]
        sfs = rows["sf"].astype(np.int64) if self.has_rates else self.sfs()[last]
        margins_db = np.maximum(rows["true_snr_db"] - _floors_db(sfs), 0).round(2)
        margins_db[self._positions[last] != wanted] = np.nan
        is_saturated = rows["true_snr_db"] > rows["snr_db"]
        return Frames(
            margins_db,
            sfs,
            1000 * rows["bandwidth_khz"].astype(np.int64),
            rows["payload_bytes"].astype(np.int64),
            np.where(is_saturated, rows["snr_db"], ceiling_db).astype(float),
        )

    def _column(self, name: str) -> NDArray[Any]:
        column: NDArray[Any] = self._rows[name][self._heard]
        return column


def _floors_db(sfs: ordering.Whole) -> Floats:
    floors_db: Floats = snr_floor_db(7) - SF_STEP_DB * (sfs - 7)
    return floors_db


def _stride(steps: ordering.Whole) -> int:
    if len(steps) < FEWEST_GAPS:
        return 1
    counts = np.bincount(steps)
    return int(counts.argmax()) if counts.max() >= REGULAR_SHARE * len(steps) else 1


def _interval_s(waits_s: Floats, frames: ordering.Whole) -> float | None:
    """The mean, without the longest hundredth, in which the device may have been switched off."""
    is_known = np.isfinite(waits_s)
    waits_s, frames = waits_s[is_known], frames[is_known]
    if not len(waits_s):
        return None
    is_usual = waits_s / frames <= np.quantile(waits_s / frames, 0.99, method="higher")
    interval_s = float(waits_s[is_usual].sum() / frames[is_usual].sum())
    return interval_s if interval_s > 0 else None
