"""What a device's recent frames say about the level that it needs."""

import math
from dataclasses import dataclass

FRAMES_KEPT = 40
DELIVERY_FRAMES = 100
# The frames that were heard are the stronger ones, so they understate the need.
HEADROOM_DB = 2.0
# Margins may mislead. So one more rate opens for each run of this many frames that were lost
# beyond the share that the owner accepts and a tolerance.
SHORTFALL_PER_RATE = 25
SHORTFALL_TOLERANCE = 0.1
LARGEST_SHORTFALL = 6 * SHORTFALL_PER_RATE


@dataclass(frozen=True, slots=True)
class Link:
    needs_db: tuple[float, ...] = ()
    """For each recent frame, the lowest level at which it would still have arrived."""
    shortfall: float = 0.0
    """In frames."""
    delivery: float = 1.0
    """The share of about the last `DELIVERY_FRAMES` that arrived."""

    def after(self, need_db: float | None, lost: int, wanted: float) -> "Link":
        """After one more frame was heard, for an owner who wants this share delivered."""
        needs_db = self.needs_db if need_db is None else (*self.needs_db, need_db)[-FRAMES_KEPT:]
        missed = (wanted - SHORTFALL_TOLERANCE) * (1 + lost) - 1
        shortfall = min(max(self.shortfall + missed, 0), LARGEST_SHORTFALL)
        kept = 1 - 1 / DELIVERY_FRAMES
        return Link(needs_db, shortfall, self.delivery * kept ** (lost + 1) + 1 - kept)

    def need_db(self, share: float) -> float:
        """The level that this share of the recent frames would have cleared, with headroom."""
        if not self.needs_db:
            return math.inf
        rank = math.ceil(share * len(self.needs_db))
        return sorted(self.needs_db)[max(rank - 1, 0)] + HEADROOM_DB

    @property
    def extra_rates(self) -> int:
        return int(self.shortfall // SHORTFALL_PER_RATE)
