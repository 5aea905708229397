"""The levels that a device may be given without breaking a law, a frame or its owner's rule."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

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


class Limits(NamedTuple):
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
    slowest_audible_dr: int = 0


@lru_cache(maxsize=4096)
def permitted_levels(ladder: Ladder, limits: Limits) -> tuple[float, ...]:
    """Ascending, and never empty: a limit that no level meets leaves the fastest rate open."""
    acceptable = {x: each for x, each in ladder.settings.items() if each in limits.accepted}
    acceptable = acceptable or {ladder.level_of(ladder.full_power): ladder.full_power}
    fastest_dr = max(setting.dr for setting in acceptable.values())
    least_dbm = min(limits.least_power_dbm, max(map(ladder.power_dbm, acceptable.values())))

    def is_permitted(setting: Setting) -> bool:
        is_shortest = setting.dr == fastest_dr and setting.transmissions == 1
        fits = is_shortest or not _obstacle_on_air(ladder, limits, setting)
        return fits and ladder.power_dbm(setting) >= least_dbm

    return tuple([x for x, setting in acceptable.items() if is_permitted(setting)] or acceptable)


@lru_cache(maxsize=4096)
def holding_back(ladder: Ladder, limits: Limits, cap_mj: float, used: Setting) -> str | None:
    """In words, the limit that rules out a setting next to this one."""
    once, by_strength = used._replace(transmissions=1), ladder.strength_db
    others = sorted((x for x in ladder.settings.values() if x.transmissions == 1), key=by_strength)
    stronger = [x for x in others if by_strength(x) > by_strength(once)][:1]
    weaker = [x for x in others if by_strength(x) < by_strength(once)][-1:]
    for setting in stronger + weaker:
        if setting not in limits.accepted:
            obstacle = "The device's refusal"
        elif ladder.power_dbm(setting) < limits.least_power_dbm:
            obstacle = "Its least_power_dbm"
        elif setting in stronger and ladder.energy_mj(setting, limits.payload_bytes) > cap_mj:
            obstacle = "Its cap_mj"
        else:
            obstacle = _obstacle_on_air(ladder, limits, setting) if setting.dr < used.dr else ""
        if obstacle:
            return f"{obstacle} rules out {ladder.label(setting)}."
    if used.dr == ladder.full_power.dr < ladder.region.fastest_dr:
        return "The server's max_dr or the device itself allows no faster rate."
    return None


def _obstacle_on_air(ladder: Ladder, limits: Limits, setting: Setting) -> str:
    """Empty if there is none."""
    region, frame_bytes = ladder.region, limits.payload_bytes
    if setting.dr < limits.slowest_used_dr:
        frame_bytes += MAC_ANSWER_BYTES
    airtime_s = ladder.airtime_s(setting, frame_bytes)

    def carries_it(has_dwell_limit: bool) -> bool:
        max_payload = region.max_payload(setting.dr, has_dwell_limit)
        return max_payload is not None and frame_bytes <= max_payload

    broken = {
        "Its slowest_dr": setting.dr < limits.slowest_dr,
        "Deafness in its profile": setting.dr < limits.slowest_audible_dr,
        "Its payload's size": not carries_it(has_dwell_limit=False),
        "The dwell time": not carries_it(limits.has_dwell_limit),
        "The duty cycle": airtime_s > region.duty_cycle * limits.interval_s,
        "Saturation": setting.transmissions > 1 and airtime_s > limits.longest_repeats_s,
    }
    return next((name for name, is_broken in broken.items() if is_broken), "")
