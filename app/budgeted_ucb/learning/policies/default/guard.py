"""Limits how low the estimates may send a device, by counting the packets that really arrived.

A rung's *reference* is the stronger rung that has done best within the cap. Its *deficit* is how
many packets it has lost against that, less the worth of the energy that it saved. No margin and no
estimate of reward is used here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt

from budgeted_ucb.learning.clamping import at_least, at_most
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.record import PerRung, Record


@dataclass(slots=True)
class Audit:
    lowest_place: int
    """In the order from weakest to strongest. Weaker rungs are closed, unless they are proven."""
    proven: list[int]
    """The rungs with enough arrivals and no deficit."""
    barred: int | None
    """The strongest rung whose deficit is too large."""
    reference: int
    """That rung's."""
    deficits: list[float]


@dataclass(slots=True)
class Guard(Record):
    applies: bool
    """The device reports margins or `lost`, so a level that is too low may silence it."""
    sent: PerRung
    arrived: PerRung

    def start(self) -> None:
        self.applies = True

    def count(self, rung: int, sent: float, arrived: float) -> None:
        self.sent[rung] += at_most(sent, tuned.LONGEST_GAP)
        self.arrived[rung] += arrived

    def audit(self, order: range, prices: Sequence[float], enough: float, step: list[int]) -> Audit:
        """`prices` is each rung's cost in packets, or infinite if it exceeds the cap. A delivery
        above `enough` is worth no more. `step` is the place that is one step down from each."""
        deficits, proven, barred, best = [0.0] * len(order), [], None, -inf
        reference = best_rung = order[-1]
        pooled_sent = pooled_arrived = tuned.PRIOR_PACKETS
        delivery = at_most(1.0, enough)
        for rung in reversed(order):
            if (price := prices[rung]) == inf:
                continue
            if sent := self.sent[rung]:
                arrived = self.arrived[rung]
                if (deficit := sent * (best + price - tuned.TOLERANCE) - arrived) > 0:
                    deficits[rung] = deficit
                    if deficit > tuned.ALLOWED_LOSS and barred is None:
                        barred, reference = rung, best_rung
                elif arrived > tuned.PACKETS_TO_PROVE - 0.5:
                    proven.append(rung)
                # A rung is presumed to deliver as the stronger ones do, until its counts say more.
                pooled_sent += sent
                pooled_arrived += arrived
                delivery = at_most(pooled_arrived / pooled_sent, enough)
            if (value := delivery - price) > best:
                best, best_rung = value, rung
        lowest = self._lowest_earned(order, step)
        if barred is not None:
            lowest = max(lowest, order.index(barred) + 1)
        return Audit(lowest, proven, barred, reference, deficits)

    def _lowest_earned(self, order: range, step: list[int]) -> int:
        """The weakest place that was heard, or a step below where enough packets were."""
        lowest, heard = len(order) - 1, 0.0
        for place, rung in enumerate(order):
            heard += self.arrived[rung]
            if heard >= 0.5 and place < lowest:
                lowest = place
            if heard > tuned.PACKETS_TO_PROVE - 0.5:
                return step[place] if step[place] < lowest else lowest
        return lowest

    def within_counts(self, rung: int, delivery: float) -> float:
        """The nearest chance of delivery that the rung's own counts do not contradict."""
        sent = self.sent[rung]
        lost = abs(sent - self.arrived[rung])
        if (implied := sent * (1.0 - delivery)) < lost:
            fewest = lost - tuned.CONFIDENCE * sqrt(lost)
            return delivery if implied > fewest else 1 - fewest / sent
        most = lost + tuned.CONFIDENCE * sqrt(lost + 1.0)
        return delivery if implied < most else 1 - most / sent

    def fade(self, deficits: list[float]) -> None:
        """A large deficit fades slowly, so a level stays barred for longer the more it lost."""
        usual = 1 - 1 / tuned.GUARD_MEMORY
        slow = at_least(usual, 1 - tuned.DEFICIT_FADING / (sum(deficits) or 1.0))
        for rung, sent in enumerate(self.sent):
            if sent:
                kept = 0.0 if sent < tuned.FEWEST_PACKETS else slow if deficits[rung] else usual
                self.sent[rung] *= kept
                self.arrived[rung] *= kept
