"""What the owner asks of one device: the command's options, overruled by the device's tags."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from difflib import get_close_matches

from budgeted_ucb_lorawan.chirpstack.options import (
    SWITCH,
    ControllerError,
    Options,
    is_switched_off,
)
from budgeted_ucb_lorawan.control.requirements import NO_CAP_MJ, Goal, Requirements
from budgeted_ucb_lorawan.radio.airtime import LARGEST_PAYLOAD_BYTES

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
_NAMES = [SWITCH, *(PREFIX + name for name in (*_NUMBERS, UNTIL))]


def misspellings(tags: Mapping[str, str], options: Options) -> Iterator[str]:
    """A sentence for each tag that looks like ours, but has no effect."""
    for name, value in tags.items():
        if not name.lstrip().lower().startswith("budgeted") or (name, value) in options.tags:
            continue
        if name == SWITCH:
            if (SWITCH, "on") in options.tags and not is_switched_off(tags):
                yield f"The tag {SWITCH} has no effect with the value {value!r}. Give on or off."
        elif name not in _NAMES and name not in dict(options.tags):
            (nearest,) = get_close_matches(name.lower(), _NAMES, n=1, cutoff=0)
            yield f"The tag {name!r} is unknown, and has no effect. Did you mean {nearest}?"


def read_requirements(
    tags: Mapping[str, str], options: Options, profile_interval_s: float
) -> Requirements:
    given = {name: _number(tags, name) for name in _NUMBERS if PREFIX + name in tags}
    until = _date(tags, UNTIL) if PREFIX + UNTIL in tags else None
    battery_mj = (
        _number(tags, BATTERY) * 3600 * options.volts if until or BATTERY in given else None
    )
    target = given.get("target_delivery", options.target_delivery)
    return Requirements(
        goal=Goal(target, options.energy_price, options.uplinks_per_change),
        cap_mj=given.get("cap_mj", None if battery_mj else options.cap_mj) or NO_CAP_MJ,
        battery_mj=battery_mj,
        battery_until=until,
        slowest_dr=int(given.get("slowest_dr", options.slowest_dr)),
        least_power_dbm=given.get("least_power_dbm", options.least_power_dbm),
        payload_bytes=min(math.ceil(given.get("payload_bytes", 0)), LARGEST_PAYLOAD_BYTES),
        interval_s=given.get("interval_s", profile_interval_s) or None,
        is_interval_fixed="interval_s" in given,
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


def _date(tags: Mapping[str, str], name: str) -> str:
    try:
        date = datetime.fromisoformat(tags.get(PREFIX + name, "").strip())
    except ValueError:
        raise ControllerError(
            f"The tag {PREFIX}{name} must be a date, such as 2035-01-31."
        ) from None
    return date.date().isoformat()
