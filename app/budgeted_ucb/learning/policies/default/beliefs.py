"""All that the default policy believes about one device, and how a report changes it."""

from bisect import bisect_left
from dataclasses import dataclass
from math import sqrt

from budgeted_ucb.learning.policies.default.arithmetic import (
    FORGETTING_IN_TROUBLE,
    RECENT,
    workable,
)
from budgeted_ucb.learning.policies.default.cost_model import Costs
from budgeted_ucb.learning.policies.default.cost_prediction import setup_of
from budgeted_ucb.learning.policies.default.link_model import LOWEST_MARGIN_DB, Margins
from budgeted_ucb.learning.policies.default.retests import Retests
from budgeted_ucb.learning.policies.default.reward_curve import Curve
from budgeted_ucb.learning.policies.default.reward_model import Rewards
from budgeted_ucb.learning.policies.default.unanswered import Hearing
from budgeted_ucb.learning.policy import Estimate, Outcome, around
from budgeted_ucb.learning.record import Column, Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

# Outcomes overrule margins, so they must fade too, or a link that recovers would never show it.
FORGETTING_BESIDE_MARGINS = 0.002


@dataclass(slots=True)
class Reports(Record):
    blind: float
    """Reports since a cost was last known."""
    heard_only: float
    """1 for a device whose losses come to light only when it is next heard."""
    heard_on: float
    """One more than the rung on which it last earned anything, or 0."""
    plays: Column


class Beliefs:
    RECORD_TYPES = (Curve, Rewards, Costs, Hearing, Retests, Reports, Margins)

    def __init__(
        self,
        settings: DeviceSettings,
        curve: Curve,
        rewards: Rewards,
        costs: Costs,
        hearing: Hearing,
        retests: Retests,
        reports: Reports,
        margins: Margins,
    ) -> None:
        self.curve, self.rewards, self.costs = curve, rewards, costs
        self.hearing, self.retests, self.reports = hearing, retests, reports
        self.margins, self.settings = margins, settings
        self.setup = setup_of(settings.levels, settings.costs)
        self.ladder = self.setup.ladder

    def keep_within_earshot(self, former: "Beliefs") -> None:
        """Its next packet restores the margins. Until then it stays near where it was heard."""
        self.reports.heard_only = former.reports.heard_only
        if heard_on := int(former.reports.heard_on):
            levels, level = self.ladder.rung_levels, former.ladder.rung_levels[heard_on - 1]
            self.reports.heard_on = min(bisect_left(levels, level) + 1, len(levels))

    def reward_at(self, arm: int) -> float:
        curve, at_level = self.curve, self.ladder.at_level
        return at_level(curve.fitted, arm) + self.rewards.unit * at_level(curve.tilt, arm)

    def reward_estimate(self, arm: int) -> Estimate | None:
        bonus = self.rewards.optimism * sqrt(self.curve.variance(self.ladder, arm))
        return around(self.reward_at(arm), bonus) if self.rewards.readings else None

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        arm, rung_of, costs, retests = outcome.arm, self.ladder.rung_of, self.costs, self.retests
        asked = None if outcome.asked is None else rung_of[outcome.asked]
        lag = tally.rounds - outcome.round if outcome.round else 0
        self.hearing.note_report(asked, rung_of[arm], lag, tally.rounds)
        self.reports.plays[arm] += 1
        self.learn_reward(arm, workable(outcome.reward), outcome.margin_db)
        if outcome.asked is None and not outcome.round:
            self.reports.heard_only = 1.0
        if retests.hurt:
            costs.forget(self.setup, FORGETTING_IN_TROUBLE * retests.hurt)
        is_retest = 0 < outcome.round == retests.last_round and asked == rung_of[arm]
        if outcome.cost is not None:
            retests.note_cost(rung_of[arm], fits=outcome.cost <= outcome.cap, is_retest=is_retest)
            cost, cap = workable(outcome.cost), workable(outcome.cap)
            if costs.learn(self.setup, arm, cost, cap, is_retest=is_retest):
                retests.failures = [0.0] * len(retests.failures)
        elif is_retest:
            retests.note_unmeasured_try(rung_of[arm], tally)
        self.reports.blind = 0.0 if costs.known else self.reports.blind + 1

    def learn_reward(self, arm: int, reward: float, margin_db: float | None = None) -> None:
        self.rewards.learn(self.curve, self.ladder, arm, reward)
        margins, earned = self.margins, reward > self.rewards.worst
        if earned:
            self.reports.heard_on = self.ladder.rung_of[arm] + 1
        if earned and margin_db is not None and margin_db > LOWEST_MARGIN_DB:
            margins.learn(self.ladder, arm, margin_db)
            self.rewards.to_forget += FORGETTING_BESIDE_MARGINS
        elif margins.packets and earned:  # Margins that have stopped coming are soon dropped.
            margins.packets = float(int(margins.packets * (1 - 1 / RECENT)))
        elif margins.packets:
            margins.learn_lost(self.ladder, arm, 1)

    def learn_lost(self, arm: int, reward: float, count: int) -> None:
        self.reports.heard_only = 1.0
        for _ in range(min(count, RECENT)):  # By then the recent reward is nothing.
            self.rewards.learn(self.curve, self.ladder, arm, reward)
        if self.margins.packets:
            self.margins.learn_lost(self.ladder, arm, count)
