"""The default policy: the paper's budget and three branches, with bounds that fit the data."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Self

from budgeted_ucb.learning.policies.default import explanation
from budgeted_ucb.learning.policies.default.link_model import LinkModel
from budgeted_ucb.learning.policies.default.models import WITHOUT_MARGINS, Models
from budgeted_ucb.learning.policies.default.selection import Selection
from budgeted_ucb.learning.policy import Assessment, Choice, Outcome, Policy, Question
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally


class BudgetedUcb(Policy):
    name = "budgeted-ucb"
    record_types = WITHOUT_MARGINS

    def __init__(self, settings: DeviceSettings, *records: Record) -> None:
        self.settings, self.models = settings, Models(settings, *records)  # type: ignore[arg-type]

    @property
    def records(self) -> tuple[Record, ...]:  # type: ignore[override]
        """They change with the device's first margin."""
        return self.models.records

    @classmethod
    def new(cls, settings: DeviceSettings) -> Self:
        policy = super().new(settings)
        policy.models.use_reward_curve()
        policy.models.costs.predict_untried(policy.models.ladder)
        return policy

    def reconfigured(self, settings: DeviceSettings, old_arms: Sequence[int | None]) -> Policy:
        policy, old_ladder = BudgetedUcb(settings, *self.records), self.models.ladder
        models, estimator = policy.models, self.models.estimator
        if _shape(settings) != _shape(self.settings):
            if isinstance(estimator, LinkModel):
                # A new strength does at least as well as the old one at or below it.
                missed = [1.0, *estimator.missed_once(old_ladder)]
                strengths = settings.strengths_db or settings.levels
                once = [1 - missed[bisect_right(old_ladder.strengths, x)] for x in strengths]
                packets = estimator.at_risk[0]
            for record in policy.records:
                record.carry_over(old_arms)
            if isinstance(estimator, LinkModel):
                estimator.adopt(models.ladder, once, packets)
            else:
                models.use_reward_curve(estimator.noise_variance, estimator.noise_weight)
        models.costs.predict_untried(models.ladder)
        if settings.target_reward != self.settings.target_reward:
            models.rewards.aim_offset = 0.0
        return policy

    def choose(self, question: Question) -> Choice:
        return Selection(self.models, question).choose()[0]

    def decide(self, question: Question) -> Choice:
        models, selection = self.models, Selection(self.models, question)
        choice, candidate = selection.choose()
        models.unanswered.waiting[choice.arm] += 1
        models.retests.note_decision(candidate, question.round)
        if selection.audit:
            models.guard.fade(selection.audit.deficits)
        return choice

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        self.models.learn(outcome, tally)

    def learn_reward(self, arm: int, reward: float) -> None:
        self.models.learn_reward(arm, reward, 1)

    def learn_lost(self, arm: int, reward: float, count: int) -> None:
        self.models.guard.applies = True
        self.models.learn_reward(arm, reward, count, lost=True)

    def fits(self, question: Question, arm: int) -> bool:
        return self.models.fits(arm, question.cap)

    def plays(self, arm: int) -> int:
        return int(self.models.rewards.plays[arm])

    def mean_reward(self, arm: int) -> float | None:
        rewards = self.models.rewards
        return rewards.mean[arm] if rewards.count[arm] else None

    def mean_cost(self, arm: int) -> float | None:
        return self.expected_cost(arm) if self.plays(arm) or self.settings.costs else None

    def expected_cost(self, arm: int) -> float | None:
        costs = self.models.costs
        return costs.mean[arm] if costs.known else None

    def assess(self, question: Question, arm: int) -> Assessment:
        return explanation.assess(Selection(self.models, question), arm)

    def remark(self, question: Question) -> str:
        return explanation.held_back(Selection(self.models, question))


def _shape(settings: DeviceSettings) -> object:
    return settings.levels, settings.strengths_db, settings.transmissions
