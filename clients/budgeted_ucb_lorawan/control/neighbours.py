"""What other devices' uplinks show: outages, saturated channels, and rates that are unsafe."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from budgeted_ucb_lorawan.control.uplinks import Uplink

# A gateway was down if it heard nothing for this many of its usual gaps between uplinks.
SILENT_GAPS = 8
GAPS_AVERAGED, SILENCES_KEPT = 100, 32
LOAD_WINDOW_S = 300
MOST_CHANNELS = 64


class Silence(NamedTuple):
    start_s: float
    end_s: float
    usual_gap_s: float


class Surroundings(NamedTuple):
    silences: Sequence[Sequence[Silence]] = ()
    """For each gateway that hears the device."""
    load: float | None = 0.0
    """The share of its busiest gateway's channels that uplinks fill. None until it is measured."""
    slowest_dr: int = 0
    """At a slower rate, a device of its profile has heard no downlinks."""


@dataclass(slots=True)
class _Gateway:
    heard_s: float
    window_start_s: float
    gaps: int = 0
    usual_gap_s: float = 0.0
    silences: deque[Silence] = field(default_factory=lambda: deque(maxlen=SILENCES_KEPT))
    busy_s: float = 0.0
    channels: set[int] = field(default_factory=set)
    load: float | None = None

    def silence_until(self, time_s: float) -> list[Silence]:
        is_long = (
            time_s - self.heard_s > SILENT_GAPS * self.usual_gap_s and self.gaps >= SILENT_GAPS
        )
        return [Silence(self.heard_s, time_s, self.usual_gap_s)] if is_long else []

    def note(self, time_s: float, frequency_hz: int, airtime_s: float) -> None:
        gap_s, silence = max(time_s - self.heard_s, 0), self.silence_until(time_s)
        self.silences += silence
        self.heard_s += gap_s
        self.gaps = min(self.gaps + 1, GAPS_AVERAGED)
        gap_s = SILENT_GAPS * self.usual_gap_s if silence and self.usual_gap_s else gap_s
        self.usual_gap_s += (gap_s - self.usual_gap_s) / self.gaps
        self.busy_s += airtime_s
        if len(self.channels) < MOST_CHANNELS:
            self.channels.add(frequency_hz)
        if (window_s := time_s - self.window_start_s) >= LOAD_WINDOW_S:
            share = self.busy_s / window_s / len(self.channels)
            # More than the whole time can only be a backlog of events, or a test.
            self.load = share if share < 1 else 0.0
            self.window_start_s, self.busy_s = time_s, 0.0


class Neighbours:
    """Tell it of every uplink on the network, whether or not its device is controlled."""

    def __init__(self) -> None:
        self._gateways: dict[str, _Gateway] = {}
        self._slowest_drs: dict[str, int] = {}

    def note(self, uplink: Uplink) -> None:
        time_s = uplink.time_ns / 1e9
        for name in uplink.gateways:
            if name in self._gateways:
                self._gateways[name].note(time_s, uplink.frequency_hz, uplink.airtime_s)
            else:
                self._gateways[name] = _Gateway(time_s, time_s)

    def note_slowest_audible(self, uplink: Uplink, dr: int) -> None:
        if dr > self._slowest_drs.get(uplink.profile_id, 0):
            self._slowest_drs[uplink.profile_id] = dr

    def around(self, uplink: Uplink, previous: Uplink | None) -> Surroundings:
        names = {*uplink.gateways, *(previous.gateways if previous else ())}
        gateways = [self._gateways[name] for name in names if name in self._gateways]
        has_gap = previous is not None and uplink.f_cnt > previous.f_cnt + 1
        time_s, loads = uplink.time_ns / 1e9, [x.load for x in gateways if x.load is not None]
        return Surroundings(
            [[*each.silences, *each.silence_until(time_s)] for each in gateways if has_gap],
            None if len(loads) < len(gateways) else max(loads, default=0.0),
            self._slowest_drs.get(uplink.profile_id, 0),
        )


def excused(lost: int, previous: Uplink, uplink: Uplink, surroundings: Surroundings) -> int:
    """How many of the frames between the two were due while all the device's gateways were down."""
    start_s, end_s = previous.time_ns / 1e9, uplink.time_ns / 1e9
    if not (lost and surroundings.silences and end_s > start_s):
        return 0
    spacing_s = (end_s - start_s) / (lost + 1)
    down = [(start_s, end_s)]
    for silences in surroundings.silences:
        own = [each[:2] for each in silences if _is_outage(each, spacing_s)]
        down = [(max(a, c), min(b, d)) for a, b in down for c, d in own if max(a, c) < min(b, d)]
    return min(sum(round((end - start) / spacing_s + 0.5) for start, end in down), lost)


def _is_outage(silence: Silence, spacing_s: float) -> bool:
    """A device's own frames are no evidence, and devices that send together leave silences."""
    length_s = silence.end_s - silence.start_s
    others_missed = length_s / (silence.usual_gap_s or length_s) - length_s / spacing_s
    return length_s > 1.5 * spacing_s and others_missed >= max(
        SILENT_GAPS, length_s / spacing_s / 2
    )
