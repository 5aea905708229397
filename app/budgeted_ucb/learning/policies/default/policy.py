"""The default policy: the paper's budget and three branches, with bounds that fit the data."""

from collections.abc import Sequence
from typing import Self

from budgeted_ucb.learning.policies.default import explanation, measurements
from budgeted_ucb.learning.policies.default.models import RECORD_TYPES, Models
from budgeted_ucb.learning.policies.default.selection import Selection
from budgeted_ucb.learning.policy import Assessment, Choice, Outcome, Policy, Question
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally


class BudgetedUcb(Policy):
    name = "budgeted-ucb"
    record_types = RECORD_TYPES

    def __init__(self, settings: DeviceSettings, *records: Record) -> None:
        super().__init__(settings, *records)
        self.models = Models(settings, *records)  # type: ignore[arg-type]

    @classmethod
    def new(cls, settings: DeviceSettings) -> Self:
        policy = super().new(settings)
        models = policy.models
        models.rewards.restart(models.curve, models.ladder, 0.0)
        models.costs.predict_untried(models.setup)
        return policy

    def reconfigured(self, settings: DeviceSettings, old_arms: Sequence[int | None]) -> Policy:
        if settings.levels != self.settings.levels:
            policy = BudgetedUcb.new(settings)
            measurements.carry_over(self.models, policy.models, old_arms)
            return policy
        policy = BudgetedUcb(settings, *self.records)
        policy.models.costs.predict_untried(policy.models.setup)
        if settings.target_reward != self.settings.target_reward:
            policy.models.objective.restart()
        return policy

    def choose(self, question: Question) -> Choice:
        return Selection(self.models, question).choose()[0]

    def decide(self, question: Question) -> Choice:
        models, selection = self.models, Selection(self.models, question)
        choice, candidate = selection.choose()
        models.unanswered.note_decision(models.ladder.rung_of[choice.arm])
        models.retests.note_decision(candidate, question.round)
        if selection.audit:
            models.guard.fade(selection.audit.deficits)
        return choice

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        self.models.learn(outcome, tally)

    def learn_reward(self, arm: int, reward: float) -> None:
        self.models.learn_reward(arm, reward, 1)

    def learn_lost(self, arm: int, reward: float, count: int) -> None:
        self.models.guard.start()
        self.models.learn_reward(arm, reward, count, lost=True)

    def fits(self, question: Question, arm: int) -> bool:
        return self.models.fits(arm, question.cap)

    def plays(self, arm: int) -> int:
        return int(self.models.plays.count[arm])

    def mean_reward(self, arm: int) -> float | None:
        rewards = self.models.rewards
        return rewards.mean[arm] if rewards.count[arm] else None

    def mean_cost(self, arm: int) -> float | None:
        return self.expected_cost(arm) if self.plays(arm) or self.settings.costs else None

    def expected_cost(self, arm: int) -> float | None:
        costs = self.models.costs
        return self.models.ladder.at_level(costs.mean, arm) if costs.known else None

    def assess(self, question: Question, arm: int) -> Assessment:
        return explanation.assess(Selection(self.models, question), arm)

    def remark(self, question: Question) -> str:
        return explanation.held_back(Selection(self.models, question))
