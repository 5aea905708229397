"""Drift-plus-penalty (Neely and Yu, 2017) on estimated means.

A queue Q grows by each cost's excess over its cap and drains by the slack. The policy plays the
level with the highest V · reward − Q · cost, so it meets the cap on average, not in each round.
Rewards and costs are divided by their range across levels, and V = √T_bud as in their analysis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, sqrt

from budgeted_ucb.learning.estimates.sums import Sums, SumsPolicy
from budgeted_ucb.learning.policy import Choice, Outcome, Question
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally


@dataclass(slots=True)
class Queue(Record):
    backlog: float


class VirtualQueue(SumsPolicy):
    name = "virtual-queue"
    record_types = (Sums, Queue)

    def __init__(self, settings: DeviceSettings, sums: Sums, queue: Queue) -> None:
        super().__init__(settings, sums, queue)
        self.queue = queue

    def choose(self, question: Question) -> Choice:
        every_arm = range(len(self.settings.levels))
        reward_range = _range(self.mean_reward(arm) for arm in every_arm)
        cost_range = _range(self.mean_cost(arm) for arm in every_arm)
        emphasis = sqrt(self.settings.budget_rounds)

        def merit(arm: int) -> float:
            if not self.sums.reward_count[arm]:
                return inf
            pressure = self.queue.backlog / cost_range * (self.mean_cost(arm) or 0.0) / cost_range
            return emphasis * self.worth(arm) / reward_range - pressure

        return Choice(max(question.arms, key=merit), "explore")

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        super().learn(outcome, tally)
        if outcome.cost is not None:
            self.queue.backlog = max(0.0, self.queue.backlog + outcome.cost - outcome.cap)


def _range(means: Iterable[float | None]) -> float:
    known = [mean for mean in means if mean is not None]
    return (max(known, default=0.0) - min(known, default=0.0)) or 1.0
