"""The levels that a device may be given without breaking a law, a frame or its owner's rule."""

import math
from dataclasses import dataclass

from budgeted_ucb_lorawan.ladder import Ladder, Setting

# An answer to a change of level and one to a status request must fit beside the payload.
MAC_ANSWER_BYTES = 5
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


def permitted_levels(ladder: Ladder, limits: Limits, used: Setting) -> list[float]:
    """Ascending, and never empty: a limit that no level meets leaves the fastest rate open."""
    acceptable = {x: each for x, each in ladder.settings.items() if each in limits.accepted}
    acceptable = acceptable or {ladder.level_of(used): used}
    fastest_dr = max(setting.dr for setting in acceptable.values())
    least_dbm = min(limits.least_power_dbm, max(map(ladder.power_dbm, acceptable.values())))

    def is_permitted(setting: Setting) -> bool:
        is_shortest = setting.dr == fastest_dr and setting.transmissions == 1
        fits = is_shortest or _fits_the_air(ladder, limits, setting, used)
        return fits and ladder.power_dbm(setting) >= least_dbm

    return [level for level, setting in acceptable.items() if is_permitted(setting)] or [
        *acceptable
    ]


def _fits_the_air(ladder: Ladder, limits: Limits, setting: Setting, used: Setting) -> bool:
    region, frame_bytes = ladder.region, limits.payload_bytes + MAC_ANSWER_BYTES
    max_payload = region.max_payload(setting.dr, limits.has_dwell_limit)
    # A device that stays at its rate gets no command from us, so it has none to answer.
    needed_bytes = limits.payload_bytes if setting.dr == used.dr else frame_bytes
    return (
        setting.dr >= limits.slowest_dr
        and max_payload is not None
        and needed_bytes <= max_payload
        and ladder.airtime_s(setting, frame_bytes) <= region.duty_cycle * limits.interval_s
    )
