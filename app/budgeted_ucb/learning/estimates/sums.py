"""Lifetime sums for each level, as the paper keeps them, and the policies built on those."""

from dataclasses import dataclass
from math import inf, log, sqrt
from typing import ClassVar

from budgeted_ucb.learning.policy import Assessment, Estimate, Outcome, Policy, Question
from budgeted_ucb.learning.record import Column, Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally


@dataclass(slots=True)
class Sums(Record):
    plays: Column
    reward_count: Column
    reward_sum: Column
    cost_count: Column
    cost_sum: Column


def bonus(round_number: int, count: float) -> float:
    """The paper's √(2 ln t / N), infinite for an arm never played."""
    return sqrt(2 * log(round_number) / count) if count else inf


def around(mean: float | None, width: float) -> Estimate | None:
    return None if mean is None else Estimate(mean, mean - width, mean + width)


class SumsPolicy(Policy):
    record_types: ClassVar[tuple[type[Record], ...]] = (Sums,)

    def __init__(self, settings: DeviceSettings, sums: Sums, *others: Record) -> None:
        super().__init__(settings, sums, *others)
        self.sums = sums

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        self.sums.plays[outcome.arm] += 1
        self.learn_reward(outcome.arm, outcome.reward)
        if outcome.cost is not None:
            self.sums.cost_count[outcome.arm] += 1
            self.sums.cost_sum[outcome.arm] += outcome.cost

    def learn_reward(self, arm: int, reward: float) -> None:
        self.sums.reward_count[arm] += 1
        self.sums.reward_sum[arm] += reward

    def plays(self, arm: int) -> int:
        return int(self.sums.plays[arm])

    def mean_reward(self, arm: int) -> float | None:
        count = self.sums.reward_count[arm]
        return self.sums.reward_sum[arm] / count if count else None

    def mean_cost(self, arm: int) -> float | None:
        count = self.sums.cost_count[arm]
        return self.sums.cost_sum[arm] / count if count else None

    def worth(self, arm: int) -> float:
        """Mean reward less the weighted mean cost. Infinite while untried, so that comes first."""
        reward = self.mean_reward(arm)
        if reward is None:
            return inf
        return reward - self.settings.cost_weight * (self.mean_cost(arm) or 0.0)

    def reward_bound(self, question: Question, arm: int) -> float:
        """The paper's UCB_r."""
        return self.worth(arm) + bonus(question.round, self.sums.reward_count[arm])

    def assess(self, question: Question, arm: int) -> Assessment:
        reward, cost = around(self.mean_reward(arm), 0), around(self.mean_cost(arm), 0)
        return Assessment(reward, cost, True, "This policy rules out no level by its cost.")
