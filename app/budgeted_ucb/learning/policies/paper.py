"""Algorithm 1 of Vaishnav, Donta and Magnússon, exactly as printed.

Its bonus has no unit: it vanishes beside rewards of 10⁶ bit/s and swamps costs under 1 W. It is
here to reproduce the paper; devices should use the default. Ties go to the lowest level.
"""

from math import inf
from typing import ClassVar

from budgeted_ucb.learning.estimates.sums import SumsPolicy, around, bonus
from budgeted_ucb.learning.policy import Assessment, Choice, Option, Question


class PaperRule(SumsPolicy):
    name = "budgeted-ucb-paper"
    options: ClassVar = {"cost_bonus": Option(default=1.0, lowest=0.0, highest=1e30)}

    def choose(self, question: Question) -> Choice:
        def reward_bound(arm: int) -> float:
            return self.reward_bound(question, arm)

        def cost_bound(arm: int) -> float:
            return self._cost_bound(question, arm)

        if self._within_budget(question):
            return Choice(max(question.arms, key=reward_bound), "explore")
        feasible = [arm for arm in question.arms if cost_bound(arm) <= question.cap]
        if feasible:
            return Choice(max(feasible, key=reward_bound), "safe")
        return Choice(min(question.arms, key=cost_bound), "fallback")

    def assess(self, question: Question, arm: int) -> Assessment:
        reward = around(self.mean_reward(arm), bonus(question.round, self.sums.reward_count[arm]))
        cost = around(self.mean_cost(arm), self._cost_width(question, arm))
        if self._within_budget(question):
            return Assessment(reward, cost, True, "Within the budget, the cap is ignored.")
        if self._cost_bound(question, arm) <= question.cap:
            return Assessment(reward, cost, True, "Its upper cost bound fits the cap.")
        return Assessment(reward, cost, False, "Its upper cost bound is over the cap.")

    def _within_budget(self, question: Question) -> bool:
        return question.tally.violation_rate <= self.settings.budget(question.round)

    def _cost_bound(self, question: Question, arm: int) -> float:
        mean = self.mean_cost(arm)
        return inf if mean is None else mean + self._cost_width(question, arm)

    def _cost_width(self, question: Question, arm: int) -> float:
        return self.option("cost_bonus") * bonus(question.round, self.sums.cost_count[arm])
