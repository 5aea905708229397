"""A device's settings as they are stored."""

import json
from dataclasses import fields
from datetime import date
from functools import lru_cache
from itertools import pairwise
from math import isfinite

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import SETTING_NAMES, DeviceSettings

MOST_TRANSMISSIONS = 15
PER_LEVEL = ("levels", "costs", "level_names", "strengths_db", "transmissions")


def encode(settings: DeviceSettings) -> str:
    values = {name: getattr(settings, name) for name in SETTING_NAMES}
    return json.dumps(values, separators=(",", ":"))


@lru_cache(maxsize=1024)  # A fleet has few distinct settings, and the text is the whole key.
def decode(text: str) -> DeviceSettings:
    try:
        values = json.loads(text)
        lists = {name: tuple(values[name]) for name in PER_LEVEL if values.get(name) is not None}
        settings = DeviceSettings(**values | lists)
        levels, names, copies = settings.levels, settings.level_names, settings.transmissions
        numbers = [*levels, *(settings.costs or ()), *(settings.strengths_db or ())]
        numbers += settings.policy_options.values()
        numbers += [getattr(settings, f.name) for f in fields(settings) if f.type in (int, float)]
        numbers += [
            getattr(settings, f.name) or 0 for f in fields(settings) if f.type == float | None
        ]
        sound = (
            all(map(isfinite, numbers))
            and all(lower < higher for lower, higher in pairwise(levels))
            and all(len(each) == len(levels) > 0 for each in lists.values())
            and all(type(n) is int and 1 <= n <= MOST_TRANSMISSIONS for n in copies or ())
            and all(isinstance(label, str) for label in (*(names or ()), settings.cost_unit or ""))
            and settings.doubling_price >= 0
            and date.fromisoformat(settings.battery_until or "2000-01-01")
            and settings.budget_rounds > 0
            and settings.rounds_per_change >= 1
        )
        known = settings.policy in POLICIES
    except Exception as error:
        raise ValueError(f"its settings cannot be read: {error!r}") from None
    if not sound:
        raise ValueError("its settings are out of range")
    if not known:
        raise ValueError(f"its policy {settings.policy!r} is unknown, or from a newer release")
    return settings
