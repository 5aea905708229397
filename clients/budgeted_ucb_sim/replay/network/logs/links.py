"""One device's frames as it sent them, the lost ones included."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from budgeted_ucb_sim.replay.network.logs import ordering
from budgeted_ucb_sim.replay.network.logs.reading import Rows
from budgeted_ucb_sim.world.links import Floats

REPEATS = "repeats of an uplink"
UNMEASURED = "uplinks without an SNR or a LoRa rate"


class Frames(NamedTuple):
    margins_db: Floats
    """NaN for a lost frame."""
    floors_db: Floats
    airtimes_s: Floats


class Link:
    """A reset, or a gap of over `longest_gap` frames, is closed up: it shows no loss on the air."""

    def __init__(self, rows: Rows, longest_gap: int) -> None:
        places, sessions = ordering.in_order(rows)
        missing = np.diff(rows["counter"][places].astype(np.int64)) - 1
        missing[sessions[1:] != sessions[:-1]] = 0
        is_long = missing > longest_gap
        self.resets = int(sessions[-1])
        self.long_gaps, self.frames_in_long_gaps = int(is_long.sum()), int(missing[is_long].sum())
        missing[is_long] = 0
        is_measured = ~np.isnan(rows["snr_db"][places])
        self._rows, self._heard = rows, places[is_measured]
        lost_so_far = np.append(0, missing.cumsum())[is_measured]
        self._positions: ordering.Whole = np.arange(self.heard) + lost_so_far - lost_so_far[:1]
        self.sent = int(self._positions[-1]) + 1 if self.heard else 0
        self.left_out = Counter(
            {REPEATS: len(rows) - len(places), UNMEASURED: len(places) - self.heard}
        )

    @property
    def heard(self) -> int:
        return len(self._heard)

    def heard_margins_db(self) -> Floats:
        snrs_db, floors_db = self._rows["snr_db"], self._rows["floor_db"]
        # A frame that was heard had no less than no margin, whatever the nominal floor says.
        margins_db: Floats = np.maximum(snrs_db[self._heard] - floors_db[self._heard], 0)
        return margins_db

    def lost_after_each(self) -> ordering.Whole:
        """For every heard frame but the last."""
        lost: ordering.Whole = np.diff(self._positions) - 1
        return lost

    def frames(self, start: int, stop: int) -> Frames:
        """A lost frame is taken to have had the rate and length of the last one heard."""
        wanted = np.arange(start, stop)
        last = np.searchsorted(self._positions, wanted, side="right") - 1
        rows = self._rows[self._heard[last]]
        floors_db = rows["floor_db"].astype(float)
        margins_db = np.maximum(rows["snr_db"] - floors_db, 0).round(2)
        margins_db[self._positions[last] != wanted] = np.nan
        return Frames(margins_db, floors_db, rows["airtime_s"].astype(float))
