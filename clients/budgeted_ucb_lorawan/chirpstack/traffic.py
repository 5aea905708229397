"""How a device sends, as its uplinks show it: how much, how often, and whether it asks for acks."""

from dataclasses import dataclass
from typing import NamedTuple

from budgeted_ucb_lorawan.airtime import airtime_s
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.regions import EU868, Region

# The duty cycle is reckoned by the hour.
HOUR_NS = 3_600 * 10**9
PAYLOADS_AVERAGED = 16
# A device counts as sending confirmed uplinks once two come within this many uplinks.
CONFIRMED_WITHIN = 8
# It no longer does after this many unconfirmed ones in a row.
UNCONFIRMED_IN_A_ROW = 32


class Mark(NamedTuple):
    time_ns: int
    f_cnt: int


@dataclass(slots=True)
class Traffic:
    payload_bytes: int = 0
    """The largest."""
    mean_payload_bytes: float = 0.0
    has_dwell_limit: bool = True
    """Until it sends a frame that the limit forbids."""
    confirms: bool = False
    _uplinks_since_confirmed: int = CONFIRMED_WITHIN
    _latest: Uplink | None = None
    _marks: tuple[Mark, ...] = ()
    """At most two, an hour or more apart. The interval is measured from the older one."""

    def note(self, uplink: Uplink, region: Region) -> None:
        self.payload_bytes = max(self.payload_bytes, uplink.payload_bytes)
        weight = 1 / PAYLOADS_AVERAGED if self._latest else 1
        self.mean_payload_bytes += weight * (uplink.payload_bytes - self.mean_payload_bytes)
        max_payload = region.max_payload(uplink.dr, has_dwell_limit=True)
        self.has_dwell_limit &= max_payload is not None and uplink.payload_bytes <= max_payload
        self._note_confirmation(uplink.confirmed)
        mark = Mark(uplink.time_ns, uplink.f_cnt)
        if self._latest is None or uplink.frames_since(self._latest) is None:
            self._marks = (mark,)
        elif mark.time_ns - self._marks[-1].time_ns >= HOUR_NS:
            self._marks = self._marks[-1], mark
        self._latest = uplink

    def interval_s(self) -> float | None:
        """The mean time between its frames over the last hour or two, if it is known."""
        latest = self._latest
        if latest is None or latest.f_cnt <= (start := self._marks[0]).f_cnt:
            return None
        span_ns = latest.time_ns - start.time_ns
        interval_s = span_ns / 1e9 / (latest.f_cnt - start.f_cnt)
        # Frames that would break a duty cycle even at SF7 are a burst, until they last an hour.
        is_burst = interval_s * EU868.duty_cycle < airtime_s(self.payload_bytes, sf=7)
        return None if is_burst and span_ns < HOUR_NS else interval_s

    def _note_confirmation(self, is_confirmed: bool) -> None:
        if is_confirmed:
            is_frequent = self._uplinks_since_confirmed < CONFIRMED_WITHIN
            self.confirms |= is_frequent or self._latest is None
        self._uplinks_since_confirmed = 0 if is_confirmed else self._uplinks_since_confirmed + 1
        self.confirms &= self._uplinks_since_confirmed < UNCONFIRMED_IN_A_ROW
