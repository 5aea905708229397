"""Drift-plus-penalty (Neely and Yu, 2017) on estimated means.

A queue Q grows by each cost's excess over its cap and drains by the slack. The policy plays the
level with the highest V · reward − Q · cost, so it meets the cap on average, not in each round.
Rewards and costs are divided by their range across levels, and V = √T_bud as in their analysis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from math import inf, sqrt

from budgeted_ucb.learning.policies.lifetime_means import LifetimeMeansPolicy, Sums, best, means
from budgeted_ucb.learning.policy import Choice, Outcome, Question
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally


@dataclass(slots=True)
class Queue(Record):
    backlog: float


class VirtualQueue(LifetimeMeansPolicy):
    name = "virtual-queue"
    record_types = (Sums, Queue)

    def __init__(self, settings: DeviceSettings, sums: Sums, queue: Queue) -> None:
        super().__init__(settings, sums, queue)
        self.queue = queue

    def choose(self, question: Question) -> Choice:
        sums = self.sums
        costs = means(sums.cost_sum, sums.cost_count, 0.0)
        reward_range = _range(means(sums.reward_sum, sums.reward_count, 0.0), sums.reward_count)
        cost_range = _range(costs, sums.cost_count)
        emphasis, pressure = sqrt(self.settings.budget_rounds), self.queue.backlog / cost_range
        merits = [
            inf if worth == inf else emphasis * worth / reward_range - pressure * cost / cost_range
            for worth, cost in zip(self.worths(), costs, strict=True)
        ]
        return Choice(best(question.arms, merits), "explore")

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        super().learn(outcome, tally)
        if outcome.cost is not None:
            self.queue.backlog = max(0.0, self.queue.backlog + outcome.cost - outcome.cap)


def _range(values: Iterable[float], counts: Iterable[float]) -> float:
    known = list(compress(values, counts)) or [0.0]
    return (max(known) - min(known)) or 1.0
