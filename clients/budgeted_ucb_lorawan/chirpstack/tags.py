"""What the owner asks of one device: the command's options, overruled by the device's tags."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from budgeted_ucb_lorawan.airtime import LARGEST_PAYLOAD_BYTES
from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
from budgeted_ucb_lorawan.choice import NO_CAP_MJ, Goal

PREFIX = "budgeted_ucb_"
BATTERY, UNTIL = "battery_mah", "battery_until"

_POSITIVE = "a number above 0, such as 2.5", lambda x: 0 < x <= 1e12
_NUMBERS: Mapping[str, tuple[str, Callable[[float], bool]]] = {
    "target_delivery": ("a share above 0 and up to 1, such as 0.95", lambda x: 0 < x <= 1),
    "slowest_dr": ("a data rate from 0 to 15, such as 3", lambda x: x in range(16)),
    "least_power_dbm": ("a power from -50 to 50, such as 8", lambda x: -50 <= x <= 50),
    "cap_mj": _POSITIVE,
    "interval_s": _POSITIVE,
    "payload_bytes": _POSITIVE,
    BATTERY: _POSITIVE,
}


class Battery(NamedTuple):
    energy_mj: float
    until: float
    interval_s: float

    def cap_mj(self, spent_mj: float, now: float) -> float:
        """The energy left over the uplinks left."""
        uplinks_left = (self.until - now) / self.interval_s
        return max(self.energy_mj - spent_mj, 0) / max(uplinks_left, 1)

    def days_left(self, spent_mj: float, uplink_mj: float) -> float:
        return max(self.energy_mj - spent_mj, 0) / uplink_mj * self.interval_s / 86_400


class Requirements(NamedTuple):
    goal: Goal
    cap_mj: float
    battery: Battery | None
    slowest_dr: int
    least_power_dbm: float
    payload_bytes: int
    interval_s: float | None
    """The tag's, or else the profile's."""
    has_interval_tag: bool


def read_requirements(
    tags: Mapping[str, str], options: Options, profile_interval_s: float
) -> Requirements:
    given = {name: _number(tags, name) for name in _NUMBERS if PREFIX + name in tags}
    interval_s = given.get("interval_s", profile_interval_s) or None
    battery = None
    if BATTERY in given or PREFIX + UNTIL in tags:
        energy_mj = _number(tags, BATTERY) * 3600 * options.volts
        battery = Battery(energy_mj, _date(tags, UNTIL), interval_s or _number(tags, "interval_s"))
    target = given.get("target_delivery", options.target_delivery)
    return Requirements(
        goal=Goal(target, options.energy_price, options.uplinks_per_change),
        cap_mj=given.get("cap_mj", None if battery else options.cap_mj) or NO_CAP_MJ,
        battery=battery,
        slowest_dr=int(given.get("slowest_dr", options.slowest_dr)),
        least_power_dbm=given.get("least_power_dbm", options.least_power_dbm),
        payload_bytes=min(math.ceil(given.get("payload_bytes", 0)), LARGEST_PAYLOAD_BYTES),
        interval_s=interval_s,
        has_interval_tag="interval_s" in given,
    )


def _number(tags: Mapping[str, str], name: str) -> float:
    wording, is_valid = _NUMBERS[name]
    try:
        value = float(tags.get(PREFIX + name, ""))
    except ValueError:
        value = math.nan
    if not is_valid(value):
        raise ControllerError(f"The tag {PREFIX}{name} must be {wording}.")
    return value


def _date(tags: Mapping[str, str], name: str) -> float:
    try:
        date = datetime.fromisoformat(tags.get(PREFIX + name, "").strip())
    except ValueError:
        raise ControllerError(
            f"The tag {PREFIX}{name} must be a date, such as 2035-01-31."
        ) from None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
