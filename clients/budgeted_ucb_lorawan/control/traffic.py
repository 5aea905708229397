"""How a device sends, as its uplinks show it: how much, how often, and whether it asks for acks."""

from dataclasses import dataclass
from typing import NamedTuple

from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.regions import EU868, Region

# The duty cycle is reckoned by the hour.
HOUR_NS = 3_600 * 10**9
# A gap of this many frames or more, and this many times what the clock allows, was never sent.
LEAST_SKIP, SKIP_FACTOR = 16, 4
FRAMES_TO_KNOW_THE_PACE = 8
# A device counts as sending confirmed uplinks once two come within this many uplinks.
CONFIRMED_WITHIN = 8
# It no longer does after this many unconfirmed ones in a row.
UNCONFIRMED_IN_A_ROW = 32


class Mark(NamedTuple):
    time_ns: int
    frames: int


@dataclass(slots=True)
class Traffic:
    payload_bytes: int = 0
    """The largest."""
    slowest_dr: int = 15
    """The slowest that it was heard at."""
    skipped: int = 0
    """The part of its latest gap in the counter that the clock rules out."""
    has_dwell_limit: bool = True
    """Until it sends a frame that the limit forbids."""
    confirms: bool = False
    _uplinks_since_confirmed: int = CONFIRMED_WITHIN
    _frames: int = 0
    _latest: Uplink | None = None
    _marks: tuple[Mark, ...] = ()
    """At most two, an hour or more apart. The interval is measured from the older one."""

    def note(self, uplink: Uplink, region: Region) -> None:
        self.payload_bytes = max(self.payload_bytes, uplink.payload_bytes)
        self.slowest_dr = min(self.slowest_dr, uplink.dr)
        max_payload = region.max_payload(uplink.dr, has_dwell_limit=True)
        self.has_dwell_limit &= max_payload is not None and uplink.payload_bytes <= max_payload
        self._note_confirmation(uplink.confirmed)
        step = self._latest and uplink.frames_since(self._latest)
        self.skipped = self._skipped(uplink, step - 1) if step else 0
        self._frames += (step or 0) - self.skipped
        mark = Mark(uplink.time_ns, self._frames)
        if step is None:
            self._marks = (mark,)
        elif mark.time_ns - self._marks[-1].time_ns >= HOUR_NS:
            self._marks = self._marks[-1], mark
        self._latest = uplink

    def interval_s(self) -> float | None:
        """The mean time between its frames over the last hour or two, if it is known."""
        latest = self._latest
        if latest is None or self._frames <= (start := self._marks[0]).frames:
            return None
        span_ns = latest.time_ns - start.time_ns
        interval_s = span_ns / 1e9 / (self._frames - start.frames)
        # Frames that would break a duty cycle even at SF7 are a burst, until they last an hour.
        is_burst = interval_s * EU868.duty_cycle < airtime_s(self.payload_bytes, sf=7)
        return None if is_burst and span_ns < HOUR_NS else interval_s

    def _skipped(self, uplink: Uplink, gap: int) -> int:
        if gap < LEAST_SKIP or self._frames < FRAMES_TO_KNOW_THE_PACE or self._latest is None:
            return 0
        if not (interval_s := self.interval_s()):
            return 0
        intervals = max(uplink.time_ns - self._latest.time_ns, 0) / 1e9 / interval_s
        # A frame may come at any moment of its interval, so only those that were surely due count.
        return gap - max(int(intervals) - 1, 0) if gap > SKIP_FACTOR * intervals else 0

    def _note_confirmation(self, is_confirmed: bool) -> None:
        if is_confirmed:
            is_frequent = self._uplinks_since_confirmed < CONFIRMED_WITHIN
            self.confirms |= is_frequent or self._latest is None
        self._uplinks_since_confirmed = 0 if is_confirmed else self._uplinks_since_confirmed + 1
        self.confirms &= self._uplinks_since_confirmed < UNCONFIRMED_IN_A_ROW
