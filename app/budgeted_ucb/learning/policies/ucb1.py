"""UCB1 (Auer, Cesa-Bianchi and Fischer, 2002): the printed rule's reward bound, with no cap."""

from budgeted_ucb.learning.estimates.sums import SumsPolicy, around, best, bonus
from budgeted_ucb.learning.policy import Assessment, Choice, Question


class Ucb1(SumsPolicy):
    name = "ucb1"

    def choose(self, question: Question) -> Choice:
        return Choice(best(question.arms, self.reward_bounds(question)), "explore")

    def assess(self, question: Question, arm: int) -> Assessment:
        reward = around(self.mean_reward(arm), bonus(question.round, self.sums.reward_count[arm]))
        return super().assess(question, arm)._replace(reward=reward)
