"""When to try a level that promises more, though it is believed not to fit the cap.

Each round adds the reward forgone to that level's account, and a full account buys one try. Each
failure makes the next cost more: many times over for a device that does well, so that such tries
grow as ln t, and only a little for one that earns nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.cost_model import CostModel
from budgeted_ucb.learning.record import Column, Record

FULL_ACCOUNT = 1e30  # More than any retest's price.


class Candidate(NamedTuple):
    """The level that is next in line for a retest."""

    arm: int
    forgone: float
    """In spans, in this round."""
    reward_shortfall: float
    """From 0 to 1: what a device that is doing badly loses by its cost estimates."""
    is_due: bool


@dataclass(slots=True)
class Retests(Record):
    last_round: float
    unmeasured: float
    """Retests in a row that came back without a cost."""
    reward_shortfall: float
    forgone: Column
    failures: Column
    """In a row, with the try that is still open."""

    def is_due(self, costs: CostModel, arm: int, forgone: float, earned_share: float) -> bool:
        """`earned_share` is what the device earns, as a share of what it might."""
        if (forgone := forgone + self.forgone[arm]) < tuned.RETEST_PRICE:
            return False
        # Failures count while their readings do, and not against a cheaper level.
        each = zip(self.failures, costs.count, costs.mean, strict=True)
        failures = sum([n for n, count, cost in each if count and cost <= costs.mean[arm]])
        # With no readings at all, the datasheet counts as one.
        readings = min(costs.count[arm], tuned.FEW_READINGS) if any(costs.count) else 1
        evidence = min(earned_share * (failures + readings), tuned.SHORT_MEMORY)
        growth: float = tuned.RETEST_PRICE_GROWTH**evidence
        return forgone > sum(self.failures) + tuned.RETEST_PRICE * growth

    def note_decision(self, candidate: Candidate | None, round_number: int) -> None:
        self.reward_shortfall = candidate.reward_shortfall if candidate else 0.0
        if candidate and candidate.is_due:
            self.failures[candidate.arm] += 1
            self.forgone[candidate.arm], self.last_round = 0.0, round_number
        elif candidate:
            self.forgone[candidate.arm] += candidate.forgone

    def note_unmeasured(self, arm: int, reports_per_cost: float) -> None:
        """The retest is repeated, for a few of the device's usual gaps between costs."""
        self.unmeasured += 1
        if self.unmeasured < tuned.RETEST_GAPS * min(reports_per_cost, tuned.SHORT_MEMORY):
            self.failures[arm], self.forgone[arm] = max(self.failures[arm] - 1, 0), FULL_ACCOUNT
        else:
            self.unmeasured = 0.0

    def note_cost(self, arm: int, *, fits: bool, is_retest: bool) -> None:
        self.forgone[arm] = 0.0
        if is_retest:
            self.unmeasured = 0.0
        if fits:
            self.failures[arm] = 0.0
