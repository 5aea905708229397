"""What the controller is told, and how it fails."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from budgeted_ucb_lorawan.control.choices import DEFAULT_LEASE
from budgeted_ucb_lorawan.control.requirements import DEFAULT_ENERGY_PRICE
from budgeted_ucb_lorawan.radio.ladder import Currents

SWITCH = "budgeted_ucb"
LONGEST_SELECTION = 64


class ControllerError(Exception):
    """Its message is for the user, and holds no secret."""


class UnreachableError(ControllerError):
    """ChirpStack does not answer, or takes the key for nothing."""


class GoneError(ControllerError):
    """ChirpStack lacks it, or hides it from this key. It answers alike to both."""


class ReadOnlyKeyError(ControllerError):
    def __init__(self) -> None:
        super().__init__(
            "ChirpStack's API key may read devices but not change them. Make one that is not "
            "read-only, put it in BUDGETED_UCB_CHIRPSTACK_TOKEN, and start the controller again."
        )


@dataclass(frozen=True, kw_only=True)
class Options:
    write: bool = False
    tags: Sequence[tuple[str, str]] = ()
    profiles: Sequence[str] = ()
    tenant_ids: Sequence[str] = ()
    holdout: float | None = None
    target_delivery: float | None = None
    energy_price: float = DEFAULT_ENERGY_PRICE
    uplinks_per_change: int | None = None
    cap_mj: float | None = None
    slowest_dr: int = 0
    least_power_dbm: float = -math.inf
    currents: Currents | None = None
    volts: float = 3.3
    lease: int = DEFAULT_LEASE
    frame_log: bool = True

    def selection(self, tags: Mapping[str, str], *profile: str) -> str | None:
        """What selects the device, in words. `profile` is its id and its name."""
        if is_switched_off(tags):
            return None
        for key, value in self.tags:
            if tags.get(key) == value:
                return self._worded(f"the tag {key}={value}")
        return next((self._worded(f"the profile {x}") for x in profile if x in self.profiles), None)

    @property
    def selections(self) -> list[str]:
        every = [f"the tag {key}={value}" for key, value in self.tags]
        return list(map(self._worded, every + [f"the profile {name}" for name in self.profiles]))

    def _worded(self, selection: str) -> str:
        tenant = f" in tenant {min(self.tenant_ids)[:8]}" if self.tenant_ids else ""
        return selection[:LONGEST_SELECTION] + tenant


def is_switched_off(tags: Mapping[str, str]) -> bool:
    return tags.get(SWITCH, "").strip().lower() == "off"
