"""How a device sends, as its uplinks show it: how much, how often, and whether it asks for acks."""

from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.regions import EU868

# The duty cycle is reckoned by the hour.
HOUR_NS = 3_600 * 10**9
# A gap of this many frames or more, and this many times what the clock allows, was never sent.
LEAST_SKIP, SKIP_FACTOR = 16, 4
FRAMES_TO_KNOW_THE_PACE = 8
# After this many confirmed uplinks in a row, a device is taken to confirm them all.
CONFIRMED_IN_A_ROW = 8


class Mark(NamedTuple):
    time_ns: int
    frames: int


@dataclass(slots=True)
class Traffic:
    payload_bytes: int = 0
    """The largest."""
    skipped: int = 0
    """The part of its latest gap in the counter that the clock rules out."""
    _confirmed_in_a_row: int = CONFIRMED_IN_A_ROW
    _frames: int = 0
    _latest: Uplink | None = None
    _marks: tuple[Mark, ...] = ()
    """At most two, an hour or more apart. The interval is measured from the older one."""
    _recalled_interval_s: float = 0

    @classmethod
    def recalled(cls, payload_bytes: int, interval_s: float, confirms: bool) -> "Traffic":
        in_a_row = CONFIRMED_IN_A_ROW * confirms
        return cls(payload_bytes, _confirmed_in_a_row=in_a_row, _recalled_interval_s=interval_s)

    def copy(self) -> "Traffic":
        return Traffic(*_FIELDS(self))

    @property
    def confirms(self) -> bool:
        return self._confirmed_in_a_row >= CONFIRMED_IN_A_ROW

    def note(self, uplink: Uplink) -> None:
        self.payload_bytes = max(self.payload_bytes, uplink.payload_bytes)
        self._confirmed_in_a_row = self._confirmed_in_a_row + 1 if uplink.confirmed else 0
        step = self._latest and uplink.frames_since(self._latest)
        self.skipped = self._skipped(uplink, step - 1) if step else 0
        self._frames += (step or 0) - self.skipped
        mark = Mark(uplink.time_ns, self._frames)
        if step is None:
            self._marks = (mark,)
        elif mark.time_ns - self._marks[-1].time_ns >= HOUR_NS:
            self._marks, self._recalled_interval_s = (self._marks[-1], mark), 0
        self._latest = uplink

    def interval_s(self) -> float | None:
        """The mean time between its frames over the last hour or two, if it is known."""
        latest = self._latest
        if self._recalled_interval_s:
            return self._recalled_interval_s
        if latest is None or self._frames <= (start := self._marks[0]).frames:
            return None
        span_ns = latest.time_ns - start.time_ns
        interval_s = span_ns / 1e9 / (self._frames - start.frames)
        # Frames that would break a duty cycle even at SF7 are a burst, until they last an hour.
        is_burst = interval_s * EU868.duty_cycle < airtime_s(self.payload_bytes, sf=7)
        return None if is_burst and span_ns < HOUR_NS else interval_s

    def _skipped(self, uplink: Uplink, gap: int) -> int:
        knows_the_pace = self._frames >= FRAMES_TO_KNOW_THE_PACE or self._recalled_interval_s
        if gap < LEAST_SKIP or not knows_the_pace or self._latest is None:
            return 0
        if not (interval_s := self.interval_s()):
            return 0
        intervals = max(uplink.time_ns - self._latest.time_ns, 0) / 1e9 / interval_s
        # A frame may come at any moment of its interval, so only those that were surely due count.
        return gap - max(int(intervals) - 1, 0) if gap > SKIP_FACTOR * intervals else 0


_FIELDS = attrgetter(*Traffic.__slots__)  # `copy.copy` is slow, and each uplink needs one.
