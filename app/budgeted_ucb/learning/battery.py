"""When a battery will be empty, and how much dearer energy must be for it to reach its date.

    left    = capacity − spent − idle cost × days since registration
    ends at = now + left / (recent cost × packets a day + idle cost)

`battery_price` is what doubling the cost must gain, in spans, beyond the device's own price. Each
report raises it while the forecast falls short of the date, and lowers it otherwise.
"""

from calendar import timegm
from functools import lru_cache
from math import log2

from budgeted_ucb.learning.clamping import clamp
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.learning.usage import DAY_S, Usage

WARNING_DAYS = 30
LATEST_S = float(timegm((9999, 1, 1, 0, 0, 0)))
# A report moves the price by this much if the battery should last twice as long, or longer.
PRICE_STEP, HIGHEST_PRICE = 0.004, 1.0
# Once it is raised, the price aims a little past the date, so that the flag goes down and stays so.
RESERVE = 1.03


def left(settings: DeviceSettings, usage: Usage, now: float) -> float | None:
    """It is negative once more was spent than the battery holds."""
    if settings.battery_capacity is None:
        return None
    idle_days = max(now - usage.since, 0.0) / DAY_S
    return settings.battery_capacity - usage.spent - settings.idle_cost_per_day * idle_days


def forecast(tally: Tally, settings: DeviceSettings, usage: Usage, now: float) -> None:
    """Call it after a report, a reset or a change of settings."""
    tally.battery_ends_at, tally.battery_short = None, 0
    if (remaining := left(settings, usage, now)) is None:
        return
    daily = settings.idle_cost_per_day
    if settings.report_interval_s:
        daily += usage.recent_cost * DAY_S / settings.report_interval_s
    elif usage.recent_seconds:
        daily += usage.recent_cost * DAY_S * usage.recent_packets / usage.recent_seconds
    if daily > 0 or remaining <= 0:
        ends_at = now + DAY_S * remaining / daily if daily > 0 else now
        tally.battery_ends_at = clamp(ends_at, usage.since, LATEST_S)
        until = settings.battery_until
        due_at = now + WARNING_DAYS * DAY_S if until is None else _start_of(until)
        tally.battery_short = int(tally.battery_ends_at < due_at)


def adjust_price(tally: Tally, settings: DeviceSettings, now: float) -> None:
    """Call it after a report's forecast."""
    until, ends_at = settings.battery_until, tally.battery_ends_at
    if until is None or ends_at is None or _start_of(until) <= now:
        tally.battery_price = 0.0
    elif tally.battery_short or tally.battery_price:
        ratio = RESERVE * (_start_of(until) - now) / max(ends_at - now, 1.0)
        step = PRICE_STEP * clamp(log2(ratio), -1.0, 1.0)
        tally.battery_price = clamp(tally.battery_price + step, 0.0, HIGHEST_PRICE)


@lru_cache(maxsize=1024)
def _start_of(date: str) -> float:
    return timegm((*map(int, date.split("-")), 0, 0, 0))
