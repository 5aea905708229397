"""Algorithm 1 of Vaishnav, Donta and Magnússon, exactly as printed.

Its bonus has no unit: it vanishes beside rewards of 10⁶ bit/s and swamps costs under 1 W. It is
here to reproduce the paper; devices should use the default. Ties go to the lowest level.

Three slips in the paper's notation are read as intended: the feasible set compares with the cap
C_t, a round satisfies the constraint when c_t ≤ C_t, and δ_t stays at 0 after T_bud.
"""

from math import inf
from typing import ClassVar

from budgeted_ucb.learning.policies.lifetime_means import LifetimeMeansPolicy, best, bonus, bonuses
from budgeted_ucb.learning.policy import Assessment, Choice, Option, Question, around


class PaperRule(LifetimeMeansPolicy):
    name = "budgeted-ucb-paper"
    options: ClassVar = {"cost_bonus": Option(default=1.0, lowest=0.0, highest=1e30)}

    def choose(self, question: Question) -> Choice:
        if self._within_budget(question):
            return Choice(best(question.arms, self.reward_bounds(question)), "explore")
        cost_bounds = self._cost_bounds(question)
        feasible = [arm for arm in question.arms if cost_bounds[arm] <= question.cap]
        if feasible:
            return Choice(best(feasible, self.reward_bounds(question)), "safe")
        return Choice(min(question.arms, key=cost_bounds.__getitem__), "fallback")

    def assess(self, question: Question, arm: int) -> Assessment:
        reward_bonus = bonus(question.round, self.sums.reward_count[arm])
        cost_bonus = self.option("cost_bonus") * bonus(question.round, self.sums.cost_count[arm])
        reward = around(self.mean_reward(arm), reward_bonus)
        cost = around(self.mean_cost(arm), cost_bonus)
        if self._within_budget(question):
            return Assessment(reward, cost, True, "Within the budget, the cap is ignored.")
        if cost is not None and cost.high <= question.cap:
            return Assessment(reward, cost, True, "Its upper cost bound fits the cap.")
        return Assessment(reward, cost, False, "Its upper cost bound is over the cap.")

    def _within_budget(self, question: Question) -> bool:
        return question.tally.violation_rate <= self.settings.budget(question.round)

    def _cost_bounds(self, question: Question) -> list[float]:
        """The paper's UCB_c."""
        counts, factor = self.sums.cost_count, self.option("cost_bonus")
        arms = zip(self.sums.cost_sum, counts, bonuses(question.round, counts), strict=True)
        return [total / count + factor * width if count else inf for total, count, width in arms]
