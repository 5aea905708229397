"""What the owner asks of one device, and how that is put to its learner."""

import math
from typing import NamedTuple

from budgeted_ucb_client import DeviceSettings
from budgeted_ucb_lorawan.radio.ladder import Ladder

# The cap of a device that has none. It never binds.
NO_CAP_MJ = 1e9
DEFAULT_ENERGY_PRICE = 0.125
# Even when energy is free, the cheapest of the levels that deliver alike must win.
LEAST_PRICE = 0.01
# A target often lies between two levels, and the learner would alternate as often as it may.
UPLINKS_PER_CHANGE, UPLINKS_PER_CHANGE_WITH_TARGET = 20, 40
# The learner sees whether a first try arrives. If it is confirmed, a failure costs only a retry.
CONFIRMED_PRICE_FACTOR = 2.5


class Goal(NamedTuple):
    """A share to deliver, or else a price: what energy is worth in delivery."""

    target_delivery: float | None = None
    energy_price: float = DEFAULT_ENERGY_PRICE
    uplinks_per_change: int | None = None

    def on_a_saturated_channel(self) -> "Goal":
        """There each device's repeats cost the others more than they gain it."""
        return Goal(None, max(self.energy_price, DEFAULT_ENERGY_PRICE), self.uplinks_per_change)

    def with_retries(self) -> "Goal":
        return self._replace(energy_price=CONFIRMED_PRICE_FACTOR * self.energy_price)


class Requirements(NamedTuple):
    goal: Goal = Goal()
    cap_mj: float = NO_CAP_MJ
    battery_mj: float | None = None
    battery_until: str | None = None
    slowest_dr: int = 0
    least_power_dbm: float = -math.inf
    payload_bytes: int = 0
    interval_s: float | None = None
    is_interval_fixed: bool = False
    """If not, a shorter one that the uplinks show takes its place."""


class Registration(NamedTuple):
    """All that a learner's settings depend on. A device is registered anew when it differs."""

    ladder: Ladder
    requirements: Requirements
    payload_bytes: int

    @property
    def levels(self) -> list[float]:
        return list(self.ladder.settings)

    def settings(self) -> DeviceSettings:
        ladder, wanted, goal = self.ladder, self.requirements, self.requirements.goal
        every = ladder.settings.values()
        usual = UPLINKS_PER_CHANGE_WITH_TARGET if goal.target_delivery else UPLINKS_PER_CHANGE
        return DeviceSettings(
            costs=ladder.costs_mj(self.payload_bytes),
            strengths_db=list(map(ladder.strength_db, every)),
            transmissions=[setting.transmissions for setting in every],
            level_names=list(map(ladder.label, every)),
            cost_unit="mJ",
            target_reward=goal.target_delivery,
            # A small share of the energy is then worth that share of the price, at any level.
            doubling_price=max(goal.energy_price, LEAST_PRICE) * math.log(2),
            rounds_per_change=goal.uplinks_per_change or usual,
            report_interval_s=wanted.interval_s,
            battery_capacity=wanted.battery_mj,
            battery_until=wanted.battery_until,
        )
