"""The choice for one uplink, as pure functions. The controller and `replay` both use them.

The service's learner picks a level. These say what it is told, and which levels it may pick from.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from budgeted_ucb_client import DeviceSettings, Report
from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.limits import Limits, permitted_levels
from budgeted_ucb_lorawan.link import HEADROOM_DB, Link
from budgeted_ucb_lorawan.regions import SF_STEP_DB

# The cap of a device that has none. It never binds.
NO_CAP_MJ = 1e9
MOST_LOST = 1_000_000
# A target often lies between two levels, and the learner would alternate as often as it may.
UPLINKS_PER_CHANGE, UPLINKS_PER_CHANGE_WITH_TARGET = 20, 40
DEFAULT_ENERGY_PRICE = 0.125
# A choice that has not arrived after this many uplinks is open to change again.
UPLINKS_TO_WAIT = 4
# The fewest frames in a row that a device must lose before it returns to full power by itself.
SILENCE = 32
# Even when energy is free, the cheapest of the levels that deliver alike must win.
LEAST_PRICE = 0.01
# Slower rates are offered until this share of frames would be heard, or the owner's if higher.
LEAST_SHARE_HEARD = 0.9
# A repeat only helps if the usual frame clears SF7 with room to spare.
REPEAT_HEADROOM_DB = 1.0
# No level is offered at which fewer of the recent frames would have been heard.
SHARE_HEARD_AT_LOWEST = 0.25
# A battery goes by the weakest frame until there are this many, and then by the median.
FRAMES_FOR_MEDIAN = 10
# A battery moves a device down only if the next level has this much to spare, so that the device
# does not alternate between two levels.
STAYING_DB = 1.0


@dataclass(frozen=True, slots=True)
class Goal:
    """What the owner wants: a share delivered, or else a price for energy."""

    target_delivery: float | None
    energy_price: float
    uplinks_per_change: int | None = None

    @property
    def delivery(self) -> float:
        if self.target_delivery is None:
            return 1 - max(self.energy_price, LEAST_PRICE)
        return self.target_delivery


class Heard(NamedTuple):
    used: Setting
    snr_db: float | None
    payload_bytes: int
    lost: int
    """The frames missing since the last one that was heard."""


class Situation(NamedTuple):
    ladder: Ladder
    goal: Goal
    limits: Limits
    link: Link
    """With this uplink in it."""
    used: Setting
    payload_bytes: int
    """The usual size, by which a level is held against a cap."""
    awaited: Setting | None = None
    """A choice that is still on its way to the device."""
    cap_mj: float = NO_CAP_MJ
    battery_cap_mj: float = math.inf


class Offer(NamedTuple):
    cap_mj: float
    levels: list[float]


def learner_settings(ladder: Ladder, goal: Goal, dr: int, payload_bytes: int) -> DeviceSettings:
    settings = DeviceSettings(
        costs=ladder.costs_mj(payload_bytes),
        level_names=list(map(ladder.label, ladder.settings.values())),
        cost_unit="mJ",
    )
    if goal.target_delivery is None:
        # Priced by the rate in use: one price would ignore power at SF7, or prefer silence to SF12.
        full_power_mj = ladder.energy_mj(ladder.full_power._replace(dr=dr), payload_bytes)
        settings["cost_weight"] = max(goal.energy_price, LEAST_PRICE) / full_power_mj
        settings["rounds_per_change"] = goal.uplinks_per_change or UPLINKS_PER_CHANGE
    else:
        settings["target_reward"] = goal.target_delivery
        settings["rounds_per_change"] = goal.uplinks_per_change or UPLINKS_PER_CHANGE_WITH_TARGET
    return settings


def report(ladder: Ladder, heard: Heard) -> Report:
    """A setting that is off the ladder tells the next level's margin, but not its cost."""
    level, need_db = ladder.level_of(heard.used), _need_db(ladder, heard)
    is_on_ladder = ladder.are_alike(ladder.settings[level], heard.used)
    return {
        "reward": 1,
        "cost": ladder.energy_mj(heard.used, heard.payload_bytes) if is_on_ladder else None,
        "level": level,
        "margin_db": None if need_db is None else round(level - need_db, 2),
        "lost": min(heard.lost, MOST_LOST),
    }


def link_after(link: Link, ladder: Ladder, goal: Goal, heard: Heard) -> Link:
    """Repeats do not make a frame stronger, so the link counts each frame as sent once."""
    once = heard._replace(used=heard.used._replace(transmissions=1))
    return link.after(_need_db(ladder, once), heard.lost, goal.delivery)


def offer(situation: Situation) -> Offer:
    """The cap and the levels that the learner may choose from."""
    ladder, awaited = situation.ladder, situation.awaited
    permitted = permitted_levels(ladder, situation.limits, situation.used)
    levels, cap_mj = _heed_battery(situation, _worth_trying(situation, permitted))
    # Going back to the level last reported is free to the service, but here it would cross the
    # command that is on its way, and the two would chase each other.
    on_its_way = [x for x in permitted if awaited and ladder.are_alike(ladder.settings[x], awaited)]
    return Offer(cap_mj, on_its_way or _without_too_low(situation, levels, cap_mj))


def setting_for(ladder: Ladder, level: float, used: Setting) -> Setting:
    """The one in use if that is the same on the air, which spares a downlink."""
    setting = ladder.settings[level]
    return used if ladder.are_alike(setting, used) else setting


def _need_db(ladder: Ladder, heard: Heard) -> float | None:
    if heard.snr_db is None:
        return None
    return ladder.height_db(heard.used) - ladder.margin_db(heard.used, heard.snr_db)


def _worth_trying(situation: Situation, permitted: list[float]) -> list[float]:
    """Each slower rate doubles the cost, and cures only the losses that a weak signal causes."""
    ladder, link = situation.ladder, situation.link
    full_power_db = ladder.height_db(ladder.full_power)
    once = [level for level in permitted if ladder.settings[level].transmissions == 1]
    share = max(situation.goal.delivery, LEAST_SHARE_HEARD)
    too_low = sum(level < max(link.need_db(share), full_power_db) for level in once)
    offered = set(once[: too_low + 1 + link.extra_rates])
    is_short = link.delivery < situation.goal.delivery or situation.used.transmissions > 1
    if is_short and link.need_db(0.5) + REPEAT_HEADROOM_DB <= full_power_db:
        offered.update(set(permitted).difference(once))
    return sorted(offered)


def _heed_battery(situation: Situation, levels: list[float]) -> tuple[list[float], float]:
    """A battery's cap yields to a delivery target, and to the level that most frames need."""
    link, used_level = situation.link, situation.ladder.level_of(situation.used)
    if situation.goal.target_delivery is not None or situation.battery_cap_mj == math.inf:
        return levels, situation.cap_mj
    need_db = link.need_db(0.5 if len(link.needs_db) >= FRAMES_FOR_MEDIAN else 1)
    if used_level - SF_STEP_DB - STAYING_DB < need_db <= used_level:
        need_db = used_level
    once = [x for x in levels if situation.ladder.settings[x].transmissions == 1]
    needed = next((level for level in once if level >= need_db), levels[-1])
    if _cost_mj(situation, needed) <= situation.battery_cap_mj:
        return levels, min(situation.cap_mj, situation.battery_cap_mj)
    return [level for level in levels if level <= needed], situation.cap_mj


def _without_too_low(situation: Situation, levels: list[float], cap_mj: float) -> list[float]:
    """Drops the levels at which most recent frames would have been lost, unless the cap needs one.

    A learner that is unsure of its costs picks the cheapest level that it is offered.
    """
    affordable = [level for level in levels if _cost_mj(situation, level) <= cap_mj] or levels[:1]
    if situation.ladder.energy_mj(situation.used, situation.payload_bytes) > cap_mj:
        return affordable[-1:]
    need_db = situation.link.need_db(SHARE_HEARD_AT_LOWEST) - HEADROOM_DB
    lowest = min(need_db, affordable[-1], situation.ladder.level_of(situation.used))
    return [level for level in levels if level >= lowest]


def _cost_mj(situation: Situation, level: float) -> float:
    ladder = situation.ladder
    return ladder.energy_mj(ladder.settings[level], situation.payload_bytes)
