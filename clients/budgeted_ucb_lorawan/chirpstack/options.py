"""What the controller is told, and how it fails."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from budgeted_ucb_lorawan.radio.ladder import Currents


class ControllerError(Exception):
    """Its message is for the user, and holds no secret."""


@dataclass(frozen=True, kw_only=True)
class Options:
    write: bool = False
    tags: Sequence[tuple[str, str]] = ()
    profiles: Sequence[str] = ()
    target_delivery: float | None = None
    energy_price: float
    uplinks_per_change: int | None = None
    cap_mj: float | None = None
    slowest_dr: int = 0
    least_power_dbm: float = -math.inf
    currents: Currents | None = None
    volts: float
    lease: int
    frame_log: bool = True

    def selects(self, tags: Mapping[str, str], *profile: str) -> bool:
        """`profile` is its id and its name."""
        tagged = any(tags.get(key) == value for key, value in self.tags)
        return tagged or any(each in self.profiles for each in profile)
