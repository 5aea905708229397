"""With chance ε a random level, otherwise the best so far. It ignores the cap."""

from typing import ClassVar

from budgeted_ucb.learning.policies.lifetime_means import LifetimeMeansPolicy, best
from budgeted_ucb.learning.policy import Choice, Option, Question


class EpsilonGreedy(LifetimeMeansPolicy):
    name = "epsilon-greedy"
    options: ClassVar = {"epsilon": Option(default=0.1, lowest=0.0, highest=1.0)}

    def choose(self, question: Question) -> Choice:
        random = question.random()
        if random.random() < self.option("epsilon"):
            return Choice(question.arms[int(random.random() * len(question.arms))], "explore")
        return Choice(best(question.arms, self.worths()), "explore")
