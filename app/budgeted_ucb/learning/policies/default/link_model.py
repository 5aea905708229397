"""What signal margins say about every level's chance of delivery.

A packet heard with margin m would have arrived up to m dB lower, and a lost one at no lower level.
So each packet is a reading for every rung. The receiver's floor may not be where it claims, so the
sums are kept twice, trusting it and believing only the lowest margin ever heard, and the two are
weighed by how well they predict what arrives.
"""

from dataclasses import dataclass
from math import exp, log

from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default.arithmetic import RECENT, clamp, towards
from budgeted_ucb.learning.record import PerRung, Record

# The slow and the fast memory in packets, and the fast one's share, which follows bursts.
SLOW_MEMORY = 80
FAST_MEMORY = 4
FAST_SHARE = 0.25
# After this many losses in a row the link may be another one, so its past counts as one packet.
BREAK_PACKETS = 6
# A reading that stays at its highest has saturated, and the truth is taken to be this far beyond.
BEYOND_CEILING_DB = 6.0
# A reading is good to about this, so a packet this far above the floor surely arrives.
BLUR_DB = 1.5
# No floor is taken to be higher than this. The lowest margin heard creeps up to it, by the second
# figure for each packet, so that it too is tested again.
HIGHEST_FLOOR_DB = 7.0
FLOOR_RISE_DB = 0.002
# No packet is heard this far under a floor, so a lower margin is an error code.
LOWEST_MARGIN_DB = -21.0
# The log of the odds that the floor is where it claims, at first, and the most it may move.
FIRST_TRUST = 1.0
FIRMEST_TRUST = 4.0
# For each packet this near the floor, RESCUE are taken to be lost under it. The same power again
# would bring half of those back.
EDGE_DB = 3.0
RESCUE = 3.0


@dataclass(slots=True)
class Margins(Record):
    packets: float
    lowest_db: float
    trust: float
    """Added to FIRST_TRUST."""
    highest_db: float
    pinned: float
    """The share of recent readings that were exactly the highest."""
    edge: float
    """The share of packets that arrive within EDGE_DB of the floor."""
    trusting: PerRung
    doubting: PerRung
    lately: PerRung

    @property
    def belief(self) -> float:
        """That the floor is where it claims. Each lower margin leaves less room for another."""
        room = (max(self.lowest_db, 0.0) / HIGHEST_FLOOR_DB) ** 2
        return 1 / (1 + room * exp(-FIRST_TRUST - self.trust))

    def deliveries(self) -> list[float]:
        trusted = (1 - FAST_SHARE) * self.belief
        doubted = 1 - FAST_SHARE - trusted
        each = zip(self.trusting, self.doubting, self.lately, strict=True)
        return [trusted * high + doubted * low + FAST_SHARE * now for high, low, now in each]

    def learn(self, ladder: Ladder, arm: int, margin_db: float) -> None:
        lowest = self.lowest_db + FLOOR_RISE_DB if self.packets else HIGHEST_FLOOR_DB
        self.lowest_db = lowest = min(lowest, margin_db, HIGHEST_FLOOR_DB)
        self._weigh(ladder, arm, 1, 0)
        margin_db = self._unsaturated(margin_db)
        needed = ladder.levels[arm] - margin_db
        trusted, doubted = min(lowest, 0.0), lowest
        trusting, doubting = (_arrivals(ladder, arm, needed + at) for at in (trusted, doubted))
        belief = self.belief
        near = margin_db - EDGE_DB
        edge = belief * (near < trusted) + (1 - belief) * (near < doubted)
        self._add(1, trusting, doubting, edge)

    def learn_lost(self, ladder: Ladder, arm: int, count: int) -> None:
        self._weigh(ladder, arm, 0, count)
        trusting, doubting = (self._rescues(ladder, arm, d) for d in (self.trusting, self.doubting))
        self._add(count, trusting, doubting, 0.0)
        if count >= BREAK_PACKETS:
            self.packets = 1.0

    def _unsaturated(self, margin_db: float) -> float:
        is_pinned = margin_db == self.highest_db
        self.highest_db = max(self.highest_db, margin_db)
        self.pinned += (is_pinned - self.pinned) / RECENT
        return margin_db + is_pinned * self.pinned * BEYOND_CEILING_DB

    def _rescues(self, ladder: Ladder, arm: int, deliveries: list[float]) -> list[float]:
        """Each rung's chance of delivering a packet that `arm` lost."""
        level, delivered = ladder.levels[arm], ladder.at_level(deliveries, arm)
        lost = 1 - delivered + 1 / (self.packets + 1)
        faded = min(RESCUE * self.edge / lost, 1.0)
        return [
            max((other - delivered) / lost, faded * (1 - 0.5 ** ((height - level) / EDGE_DB)))
            if height > level
            else 0.0
            for height, other in zip(ladder.rung_levels, deliveries, strict=True)
        ]

    def _weigh(self, ladder: Ladder, arm: int, arrived: int, lost: int) -> None:
        slack = 1 / (self.packets + 2)
        high, low = (ladder.at_level(each, arm) for each in (self.trusting, self.doubting))
        high, low = min(high, 1.0), min(low, 1.0)
        self.trust += arrived * log((high + slack) / (low + slack))
        self.trust += lost * log((1 - high + slack) / (1 - low + slack))
        self.trust = clamp(self.trust, -FIRMEST_TRUST, FIRMEST_TRUST)

    def _add(self, count: int, trusting: list[float], doubting: list[float], edge: float) -> None:
        slow = max(count / (self.packets + count), 1 - (1 - 1 / SLOW_MEMORY) ** count)
        fast = max(slow, 1 - (1 - 1 / FAST_MEMORY) ** count)
        self.packets = min(self.packets + count, SLOW_MEMORY)
        belief = self.belief
        now = [low + belief * (high - low) for high, low in zip(trusting, doubting, strict=True)]
        self.trusting = towards(self.trusting, trusting, slow)
        self.doubting = towards(self.doubting, doubting, slow)
        self.lately = towards(self.lately, now, fast)
        self.edge += (edge - self.edge) * (slow + FAST_SHARE * (fast - slow))


def _arrivals(ladder: Ladder, arm: int, needed: float) -> list[float]:
    level = ladder.levels[arm]
    return [
        1.0 if height >= level else clamp(0.5 + (height - needed) / (2 * BLUR_DB), 0.0, 1.0)
        for height in ladder.rung_levels
    ]
