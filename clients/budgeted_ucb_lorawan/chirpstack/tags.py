"""The limits that a device's tags set."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime

from budgeted_ucb_lorawan.chirpstack.options import ControllerError

CAP = "budgeted_ucb_cap_mj"
BATTERY = "budgeted_ucb_battery_mah"
UNTIL = "budgeted_ucb_battery_until"
INTERVAL = "budgeted_ucb_interval_s"
PAYLOAD = "budgeted_ucb_payload_bytes"


def cap_mj(
    tags: Mapping[str, str],
    *,
    default_mj: float,
    spent_mj: float,
    volts: float,
    profile_interval_s: float,
    now: float,
) -> float:
    """The lower of the tagged cap and the battery's. With neither, the default."""
    caps = [_number(tags, CAP)] if CAP in tags else []
    if BATTERY in tags or UNTIL in tags:
        left_mj = _number(tags, BATTERY) * 3600 * volts - spent_mj
        use_profile = INTERVAL not in tags and profile_interval_s > 0
        interval_s = profile_interval_s if use_profile else _number(tags, INTERVAL)
        uplinks_left = (_date(tags, UNTIL) - now) / interval_s
        caps.append(max(left_mj, 0) / max(uplinks_left, 1))
    return min(caps, default=default_mj)


def declared_payload_bytes(tags: Mapping[str, str]) -> int:
    return math.ceil(_number(tags, PAYLOAD)) if PAYLOAD in tags else 0


def _number(tags: Mapping[str, str], key: str) -> float:
    try:
        value = float(tags.get(key, ""))
    except ValueError:
        value = math.nan
    if not 0 < value <= 1e12:
        raise ControllerError(f"The tag {key} must be a number above 0, such as 2.5.")
    return value


def _date(tags: Mapping[str, str], key: str) -> float:
    try:
        date = datetime.fromisoformat(tags.get(key, "").strip())
    except ValueError:
        raise ControllerError(f"The tag {key} must be a date, such as 2035-01-31.") from None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
