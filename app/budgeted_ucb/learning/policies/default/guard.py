"""Limits how low the estimates may send a device, by counting the packets that really arrived.

A level's *reference* is the stronger level, sent as often, that has done best within the cap. Its
*deficit* is how many packets it has lost against that, less the worth of the energy that it saved.
No margin and no estimate of reward is used here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import inf

from budgeted_ucb.learning.clamping import at_least, at_most
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.ladder import Descent
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class Audit:
    lowest_rank: int
    """Weaker levels are not earned yet."""
    bars: dict[int, tuple[int, int]]
    """For each barred arm, the one at or above it whose deficit is too large, and its reference."""
    deficits: dict[int, float]


@dataclass(slots=True)
class Guard(Record):
    applies: bool
    """The device reports margins or `lost`, so a level that is too low may silence it."""
    run: float
    """Packets lost since the latest one arrived."""
    sent: Column
    arrived: Column
    in_outages: Column
    """Those of `sent` that were lost in long runs. They lower no reference."""

    def count_arrival(self, arm: int) -> None:
        self.run = 0.0
        self.sent[arm] += 1
        self.arrived[arm] += 1

    def count_losses(self, arm: int, count: float) -> None:
        self.run += count
        self.sent[arm] += count
        if self.run > tuned.SHORT_RUN:
            newly = count if self.run - count > tuned.SHORT_RUN else self.run
            lost = self.sent[arm] - self.arrived[arm]
            self.in_outages[arm] = at_most(self.in_outages[arm] + newly, lost)

    def audit(self, descent: Descent, prices: Sequence[float], enough: float) -> Audit:
        """`prices` is each arm's cost in packets, or infinite if it exceeds the cap. A delivery
        above `enough` is worth no more."""
        audit = Audit(0, {}, {})
        all_sent, enough = self.sent, at_most(enough, 1.0)
        for chain in descent.chains:
            best, reference, bar, delivery = -inf, 0, None, enough
            pooled_sent = pooled_arrived = tuned.PRIOR_PACKETS
            for arm, is_own in chain:
                price = prices[arm]
                if (sent := all_sent[arm]) and price < inf:
                    arrived = self.arrived[arm]
                    deficit = sent * (best + price - tuned.TOLERANCE) - arrived
                    if is_own and deficit > 0:
                        audit.deficits[arm] = deficit
                        if deficit > tuned.ALLOWED_LOSS and bar is None:
                            bar = arm, reference
                    # A level is presumed to deliver as stronger ones do, unless it has done better.
                    pooled_sent += (sent := sent - self.in_outages[arm])
                    pooled_arrived += arrived
                    own = arrived / sent if arrived > tuned.PACKETS_TO_PROVE - 0.5 else 0.0
                    delivery = at_most(at_least(pooled_arrived / pooled_sent, own), enough)
                if bar and is_own:
                    audit.bars[arm] = bar
                if delivery - price > best:
                    best, reference = delivery - price, arm
        # A step that ended in a long silence is paid off before the next is risked.
        may_step = not audit.bars or max(audit.deficits.values()) <= tuned.SHORT_RUN
        audit.lowest_rank = self._lowest_earned(descent, may_step)
        return audit

    def _lowest_earned(self, descent: Descent, may_step: bool) -> int:
        """The weakest rank that was heard, or a step below where enough packets were."""
        lowest, heard, arrived = len(descent.step_down) - 1, 0.0, self.arrived
        for arm in descent.ascending:
            if arrived[arm]:
                heard, rank = heard + arrived[arm], descent.rank_of[arm]
                if heard >= 0.5 and rank < lowest:
                    lowest = rank
                if may_step and heard > tuned.PACKETS_TO_PROVE - 0.5:
                    return at_most(descent.step_down[rank], lowest)
        return lowest

    def fade(self, deficits: dict[int, float]) -> None:
        """A large deficit fades slowly, so a level stays barred for longer the more it lost."""
        usual = slow = 1 - 1 / tuned.GUARD_MEMORY
        if deficits:
            slow = at_least(usual, 1 - tuned.DEFICIT_FADING / sum(deficits.values()))
        for arm, sent in compress(enumerate(self.sent), self.sent):
            kept = 0.0 if sent < tuned.FEWEST_PACKETS else slow if arm in deficits else usual
            self.sent[arm] *= kept
            self.arrived[arm] *= kept
            self.in_outages[arm] *= kept
