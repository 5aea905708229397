"""Every rung's chance of delivery, from signal margins.

A packet heard m dB above the receiver's floor would have arrived up to m dB lower, and a lost one
at no lower level. So each packet is a reading for every rung. The floor may not be at a margin of
0, so the averages are kept twice: with a *low* floor at 0, or further down if margins below 0
are heard, and with a *high* one at the lowest margin heard. The better predictor weighs more.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import exp, log

from budgeted_ucb.learning.clamping import at_least, at_most, clamp
from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import weight
from budgeted_ucb.learning.record import PerRung, Record


@dataclass(slots=True)
class LinkModel(Record):
    packets: float
    """In the averages. It is 0 for a device that reports no margins."""
    lowest_db: float
    """The lowest margin that is heard repeatedly."""
    log_odds: float
    """For the low floor, beyond the prior's."""
    near_floor_share: float
    by_low_floor: PerRung
    by_high_floor: PerRung
    recent: PerRung

    @property
    def low_weight(self) -> float:
        """The low floor's weight. The nearer the high one is to 0, the less it is needed."""
        room = self.lowest_db / tuned.HIGHEST_FLOOR_DB
        prior_odds = tuned.HIGH_FLOOR_ODDS * room * room if room > 0 else 1.0
        return 1 / (1 + prior_odds * exp(-self.log_odds))

    def deliveries(self) -> list[float]:
        fast = tuned.FAST_SHARE
        low_share = (1 - fast) * self.low_weight
        high_share = 1 - fast - low_share
        rungs = zip(self.by_low_floor, self.by_high_floor, self.recent, strict=True)
        return [low_share * low + high_share * high + fast * recent for low, high, recent in rungs]

    def learn_heard(self, ladder: Ladder, arm: int, margin_db: float | None) -> None:
        if margin_db is None:  # Margins that have stopped coming are soon dropped.
            self.packets = float(int(self.packets * (1 - 1 / tuned.SHORT_MEMORY)))
            return
        highest = tuned.HIGHEST_FLOOR_DB
        lowest = (
            at_most(self.lowest_db + tuned.LOWEST_RISE_DB, highest) if self.packets else highest
        )
        self.lowest_db = lowest = clamp(margin_db, lowest - tuned.LOWEST_FALL_DB, lowest)
        self._weigh(ladder, arm, lost=0)
        over_low_db = margin_db - at_most(tuned.FLOOR_BEYOND_LOWEST * lowest, 0.0)
        over_high_db, near_db, low_weight = margin_db - lowest, tuned.NEAR_FLOOR_DB, self.low_weight
        near = low_weight * (over_low_db < near_db) + (1 - low_weight) * (over_high_db < near_db)
        low, high = _arrivals(ladder, arm, over_low_db), _arrivals(ladder, arm, over_high_db)
        self._add(1, low, high, near)

    def learn_lost(self, ladder: Ladder, arm: int, count: int) -> None:
        self._weigh(ladder, arm, lost=count)
        low = self._recoveries(ladder, arm, self.by_low_floor)
        self._add(count, low, self._recoveries(ladder, arm, self.by_high_floor), 0.0)
        if count >= tuned.LOSSES_TO_RESTART:
            self.packets = 1.0

    def _recoveries(self, ladder: Ladder, arm: int, deliveries: list[float]) -> list[float]:
        """Losses are put down to low power only as far as other packets arrive near the floor."""
        delivery = ladder.at_level(deliveries, arm)
        loss = 1.0 - delivery + 1.0 / (self.packets + 1.0)
        faded = at_most(tuned.FADED_PER_NEAR_FLOOR * self.near_floor_share / loss, 1.0)
        recoveries = [0.0] * len(deliveries)
        for rung, share in _recovered_shares(ladder, arm):
            recoveries[rung] = at_least((deliveries[rung] - delivery) / loss, faded * share)
        return recoveries

    def _weigh(self, ladder: Ladder, arm: int, lost: int) -> None:
        """Compares how the floors predicted `lost` losses, or else one arrival."""
        slack, most = 1 / (self.packets + 2), tuned.MOST_LOG_ODDS
        low = at_most(ladder.at_level(self.by_low_floor, arm), 1.0)
        high = at_most(ladder.at_level(self.by_high_floor, arm), 1.0)
        if lost:
            evidence = lost * log((1.0 - low + slack) / (1.0 - high + slack))
        else:
            evidence = log((low + slack) / (high + slack))
        self.log_odds = clamp(self.log_odds + evidence, -most, most)

    def _add(self, count: int, low: list[float], high: list[float], near_floor: float) -> None:
        packets = self.packets + count
        slow = weight(count, packets, tuned.SLOW_PACKETS)
        fast = weight(count, packets, tuned.FAST_PACKETS)
        self.packets = at_most(packets, tuned.SLOW_PACKETS)
        lows, highs, recents = self.by_low_floor, self.by_high_floor, self.recent
        low_weight = self.low_weight
        for rung, at_high in enumerate(high):
            at_low = low[rung]
            lows[rung] += slow * (at_low - lows[rung])
            highs[rung] += slow * (at_high - highs[rung])
            recents[rung] += fast * (at_high + low_weight * (at_low - at_high) - recents[rung])
        mixed = slow + tuned.FAST_SHARE * (fast - slow)
        self.near_floor_share += (near_floor - self.near_floor_share) * mixed


def _arrivals(ladder: Ladder, arm: int, spare_db: float) -> list[float]:
    level, width = ladder.levels[arm], 2 * tuned.MARGIN_ERROR_DB
    arrivals = [1.0] * len(ladder.rung_levels)
    for rung, other in enumerate(ladder.rung_levels):
        if other >= level or (chance := 0.5 + (other - level + spare_db) / width) >= 1.0:
            break
        arrivals[rung] = chance if chance > 0.0 else 0.0
    return arrivals


@lru_cache(maxsize=256)
def _recovered_shares(ladder: Ladder, arm: int) -> list[tuple[int, float]]:
    """Each higher rung, with the share that it recovers of the packets that faded out at `arm`."""
    level, rungs = ladder.levels[arm], enumerate(ladder.rung_levels)
    return [(rung, 1 - 2 ** ((level - x) / tuned.NEAR_FLOOR_DB)) for rung, x in rungs if x > level]
