"""A choice as it is left for the plugin, and for how long it holds."""

from dataclasses import dataclass
from typing import NamedTuple

from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.limits import LAST_INDEX

DEFAULT_LEASE = 200
# Ends a choice whose device restarts its counter too often ever to reach the last one.
LIFETIME_S = 30 * 86_400
RENEWED_WITH_SHARE_LEFT = 0.25


class Basis(NamedTuple):
    """What many uplinks have shown of a device. It is stored with the choice, for a restart."""

    fastest_dr: int = LAST_INDEX
    """The fastest rate that the server and the firmware are seen to let it have."""
    is_saturated: bool = False
    confirms: bool = False
    slowest_used_dr: int = LAST_INDEX
    slowest_audible_dr: int = 0
    """At a slower rate, a device of its profile has heard no downlinks."""
    has_dwell_limit: bool = True
    """Until it sends a frame that the limit forbids."""
    interval_ms: int = 0
    """0 while it is unknown."""


@dataclass(frozen=True, slots=True)
class Choice:
    setting: Setting
    first_f_cnt: int
    last_f_cnt: int
    expires: int
    payload_bytes: int
    """The largest seen, kept here so that it outlives the controller."""
    wait_uplinks: int = 0
    """The server's own rule may have a command on its way, so the plugin holds this one back."""
    rescue_dr: int = LAST_INDEX
    """The slowest rate that the plugin may give a device that has gone nearly unheard."""
    basis: Basis = Basis()  # noqa: RUF009 - It is a tuple.

    def holds(self, f_cnt: int, now: float) -> bool:
        return self.first_f_cnt <= f_cnt <= self.last_f_cnt and now < self.expires

    def needs_renewal(self, f_cnt: int, now: float, lease: int) -> bool:
        soon = (
            f_cnt + int(RENEWED_WITH_SHARE_LEFT * lease),
            now + RENEWED_WITH_SHARE_LEFT * LIFETIME_S,
        )
        return not (self.holds(f_cnt, now) and self.holds(*soon))
