"""What the controller is told, and how it fails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from budgeted_ucb_lorawan.ladder import Currents


class ControllerError(Exception):
    """Its message is for the user, and holds no secret."""


@dataclass(frozen=True, kw_only=True)
class Options:
    write: bool
    tags: Sequence[tuple[str, str]]
    profiles: Sequence[str]
    cap_mj: float | None
    currents: Currents | None
    volts: float
    energy_price: float
    uplinks_per_change: int
    lease: int
    frame_log: bool

    def selects(self, tags: Mapping[str, str], *profile: str) -> bool:
        """`profile` is its id and its name."""
        tagged = any(tags.get(key) == value for key, value in self.tags)
        return tagged or any(each in self.profiles for each in profile)
