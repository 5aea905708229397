"""The base of the policies that go by each level's lifetime means, as the paper's do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from math import inf, log, sqrt
from operator import add
from typing import ClassVar

from budgeted_ucb.learning import prices
from budgeted_ucb.learning.policy import Assessment, Outcome, Policy, Question, around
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


def means(sums: Column, counts: Column, unknown: float) -> list[float]:
    return [total / count if count else unknown for total, count in zip(sums, counts, strict=True)]


def bonuses(round_number: int, counts: Iterable[float]) -> list[float]:
    """The paper's √(2 ln t / N), infinite for an arm never played."""
    numerator = 2 * log(round_number)
    return [sqrt(numerator / count) if count else inf for count in counts]


def bonus(round_number: int, count: float) -> float:
    return bonuses(round_number, [count])[0]


def best(arms: Iterable[int], scores: Sequence[float]) -> int:
    """A tie goes to the lowest arm."""
    return max(arms, key=scores.__getitem__)


class LifetimeMeansPolicy(Policy):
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
        self.add_rewards(arm, reward, 1)

    def learn_lost(self, arm: int, reward: float, count: int) -> None:
        self.add_rewards(arm, reward, count)

    def add_rewards(self, arm: int, reward: float, count: int) -> None:
        self.sums.reward_count[arm] += count
        self.sums.reward_sum[arm] += reward * count

    def plays(self, arm: int) -> int:
        return int(self.sums.plays[arm])

    def mean_reward(self, arm: int) -> float | None:
        count = self.sums.reward_count[arm]
        return self.sums.reward_sum[arm] / count if count else None

    def mean_cost(self, arm: int) -> float | None:
        count = self.sums.cost_count[arm]
        return self.sums.cost_sum[arm] / count if count else None

    def worths(self) -> list[float]:
        """Mean rewards less the price of their costs. An untried arm's is infinite."""
        rewards = means(self.sums.reward_sum, self.sums.reward_count, inf)
        counts = self.sums.cost_count
        if (self.settings.cost_weight or self.settings.doubling_price) and any(counts):
            measured = list(compress(range(len(counts)), counts))
            costs = [self.sums.cost_sum[arm] / counts[arm] for arm in measured]
            for arm, price in zip(measured, prices.as_set(self.settings, costs), strict=True):
                rewards[arm] -= price
        return rewards

    def reward_bounds(self, question: Question) -> list[float]:
        """The paper's UCB_r."""
        return list(map(add, self.worths(), bonuses(question.round, self.sums.reward_count)))

    def assess(self, question: Question, arm: int) -> Assessment:
        reward, cost = around(self.mean_reward(arm), 0), around(self.mean_cost(arm), 0)
        return Assessment(reward, cost, True, "This policy rules out no level by its cost.")
