"""When to try a level that promises more, though it is believed not to fit.

Each round adds the reward forgone to that level's account, and a full account buys one try. Each
failure makes the next dearer: many times over for a device that does well, so that such tries grow
as ln t, and only a little for one that earns nothing.
"""

from dataclasses import dataclass

from budgeted_ucb.learning.policies.default.arithmetic import RECENT
from budgeted_ucb.learning.policies.default.cost_model import Costs
from budgeted_ucb.learning.record import PerRung, Record
from budgeted_ucb.learning.tally import Tally

# In good rewards: the price of a first try, and its growth for a device that lacks nothing.
FIRST_PRICE = 5.0
PRICE_GROWTH = 20.0
# In choosing which level to try, each failure counts as this share of the cap further over it.
DISCOURAGEMENT = 0.5


@dataclass(slots=True)
class Retests(Record):
    last_round: float
    unmeasured: float
    """Tries in a row that came back without a cost."""
    owed: float
    """One more than the rung whose try is to be made again for that reason, or 0."""
    hurt: float
    """From 0 to 1: how much the latest decision lost by the beliefs about costs."""
    forgone: PerRung
    failures: PerRung
    """In a row, with the try that is still open."""

    def tries(self, rung: int) -> float:
        """Its own failures in a row. A try that is owed has not failed."""
        return self.failures[rung] - (self.owed == rung + 1)

    def is_due(self, costs: Costs, rung: int, gain: float, wellbeing: float) -> bool:
        """`wellbeing` is what the device earns, as a share of what it might."""
        if self.forgone[rung] + gain < FIRST_PRICE and not self.owed:
            return False
        # Failures count while their readings do, and not against a cheaper rung.
        each = zip(self.failures, costs.count, costs.mean, strict=True)
        failures = sum([n for n, count, cost in each if count and cost <= costs.mean[rung]])
        readings = min(costs.count[rung], 2) if any(costs.count) else 1  # That is, a datasheet.
        evidence = wellbeing * (failures + readings)
        price = sum(self.failures) + FIRST_PRICE * PRICE_GROWTH ** min(evidence, RECENT)
        return self.owed == rung + 1 or self.forgone[rung] + gain > price

    def note_try(self, rung: int, round_number: int) -> None:
        if self.owed != rung + 1:
            self.failures[rung] += 1
        self.forgone[rung], self.last_round, self.owed = 0.0, round_number, 0.0

    def note_cost(self, rung: int, *, fits: bool, is_retest: bool) -> None:
        self.forgone[rung] = 0.0
        if fits:
            self.failures[rung] = 0.0
        if is_retest:
            self.unmeasured = 0.0

    def note_unmeasured_try(self, rung: int, tally: Tally) -> None:
        """A device that seldom measures gets about twice its usual gap to do so."""
        self.unmeasured += 1
        if self.unmeasured < 2 * min(tally.feedbacks / (tally.measured + 1), RECENT):
            self.owed = rung + 1
        else:
            self.unmeasured = 0.0
