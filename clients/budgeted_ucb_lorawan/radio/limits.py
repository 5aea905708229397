"""The levels that a device may be given without breaking a law, a frame or its owner's rule."""

import math
from dataclasses import dataclass
from functools import lru_cache

from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting

# The answers to a change of level and a status request, or to three new channels, ride along.
MAC_ANSWER_BYTES = 6
LAST_INDEX = 15


@dataclass(frozen=True, slots=True)
class Accepted:
    """The rates and power indices that a device has not refused."""

    min_dr: int = 0
    max_dr: int = LAST_INDEX
    min_power_index: int = 0
    max_power_index: int = LAST_INDEX

    def __contains__(self, setting: Setting) -> bool:
        has_rate = self.min_dr <= setting.dr <= self.max_dr
        return has_rate and self.min_power_index <= setting.power_index <= self.max_power_index


@dataclass(frozen=True, slots=True)
class Limits:
    payload_bytes: int
    """The largest that the device sends."""
    interval_s: float = math.inf
    has_dwell_limit: bool = True
    slowest_dr: int = 0
    least_power_dbm: float = -math.inf
    accepted: Accepted = Accepted()
    slowest_used_dr: int = LAST_INDEX
    """The slowest that it has been heard at. Down to this, no room is kept for MAC answers."""
    longest_repeats_s: float = math.inf
    """A frame may be repeated only if its copies together take no longer."""


@lru_cache(maxsize=4096)
def permitted_levels(ladder: Ladder, limits: Limits) -> tuple[float, ...]:
    """Ascending, and never empty: a limit that no level meets leaves the fastest rate open."""
    acceptable = {x: each for x, each in ladder.settings.items() if each in limits.accepted}
    acceptable = acceptable or {ladder.level_of(ladder.full_power): ladder.full_power}
    fastest_dr = max(setting.dr for setting in acceptable.values())
    least_dbm = min(limits.least_power_dbm, max(map(ladder.power_dbm, acceptable.values())))

    def is_permitted(setting: Setting) -> bool:
        is_shortest = setting.dr == fastest_dr and setting.transmissions == 1
        fits = is_shortest or _fits_the_air(ladder, limits, setting)
        return fits and ladder.power_dbm(setting) >= least_dbm

    return tuple([x for x, setting in acceptable.items() if is_permitted(setting)] or acceptable)


def _fits_the_air(ladder: Ladder, limits: Limits, setting: Setting) -> bool:
    region, frame_bytes = ladder.region, limits.payload_bytes
    if setting.dr < limits.slowest_used_dr:
        frame_bytes += MAC_ANSWER_BYTES
    max_payload = region.max_payload(setting.dr, limits.has_dwell_limit)
    airtime_s = ladder.airtime_s(setting, frame_bytes)
    if setting.transmissions > 1 and airtime_s > limits.longest_repeats_s:
        return False
    return (
        setting.dr >= limits.slowest_dr
        and max_payload is not None
        and frame_bytes <= max_payload
        and airtime_s <= region.duty_cycle * limits.interval_s
    )
