"""UCB1 (Auer, Cesa-Bianchi and Fischer, 2002): the printed rule's reward bound, with no cap."""

from budgeted_ucb.learning.policies.lifetime_means import LifetimeMeansPolicy, best, bonus
from budgeted_ucb.learning.policy import Assessment, Choice, Question, around


class Ucb1(LifetimeMeansPolicy):
    name = "ucb1"

    def choose(self, question: Question) -> Choice:
        return Choice(best(question.arms, self.reward_bounds(question)), "explore")

    def assess(self, question: Question, arm: int) -> Assessment:
        reward = around(self.mean_reward(arm), bonus(question.round, self.sums.reward_count[arm]))
        return super().assess(question, arm)._replace(reward=reward)
