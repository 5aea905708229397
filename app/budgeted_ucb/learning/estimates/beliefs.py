"""All that the default policy believes about one device, and how a report changes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

from budgeted_ucb.learning.estimates.costs import Costs
from budgeted_ucb.learning.estimates.curve import Curve
from budgeted_ucb.learning.estimates.evidence import FORGETTING_IN_TROUBLE, workable
from budgeted_ucb.learning.estimates.hearing import Hearing
from budgeted_ucb.learning.estimates.retests import Retests
from budgeted_ucb.learning.estimates.rewards import Rewards
from budgeted_ucb.learning.estimates.untried import Setup
from budgeted_ucb.learning.ladder import ladder_of
from budgeted_ucb.learning.policy import Estimate, Outcome, around
from budgeted_ucb.learning.record import Column, Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

# A report that never comes costs its reward, and hope would otherwise keep a silent level in play.
PRICE_OF_SILENCE = 2.2
# A fallback passes over the levels that lose this much more of their feedback than the best.
TOO_SILENT = 0.25


@dataclass(slots=True)
class Reports(Record):
    blind: float
    """Reports since a cost was last known."""
    plays: Column


class Outlook(NamedTuple):
    """Each level's prospects under one cap."""

    merits: list[float]
    costs: list[float]
    losses: list[float] | None

    def audible(self, arms: Sequence[int]) -> Sequence[int]:
        if (losses := self.losses) is None:
            return arms
        limit = min([losses[arm] for arm in arms]) + TOO_SILENT
        return [arm for arm in arms if losses[arm] <= limit]


class Beliefs:
    RECORD_TYPES = (Curve, Rewards, Costs, Hearing, Retests, Reports)

    def __init__(
        self,
        settings: DeviceSettings,
        curve: Curve,
        rewards: Rewards,
        costs: Costs,
        hearing: Hearing,
        retests: Retests,
        reports: Reports,
    ) -> None:
        self.curve, self.rewards, self.costs = curve, rewards, costs
        self.hearing, self.retests, self.reports = hearing, retests, reports
        self.settings = settings
        self.ladder = ladder_of(settings.levels)

    @property
    def setup(self) -> Setup:
        return Setup(self.ladder, self.settings.costs)

    def outlook(self, cap: float) -> Outlook:
        curve, rewards, ladder = self.curve, self.rewards, self.ladder
        unit, optimism, covariance = rewards.unit, rewards.optimism, curve.covariance
        merits = [
            fitted + unit * tilt + optimism * sqrt(abs(covariance[own]))
            for fitted, tilt, own in zip(curve.fitted, curve.tilt, ladder.own_pairs, strict=True)
        ]
        if losses := self.hearing.losses():
            price = PRICE_OF_SILENCE * unit
            merits = [merit - price * loss for merit, loss in zip(merits, losses, strict=True)]
            losses = ladder.at_levels(losses)
        merits, costs = ladder.at_levels(merits), ladder.at_levels(self.costs.mean)
        if self.settings.cost_weight and self.costs.known:
            # Saving means nothing to a device that earns nothing, so that one looks upwards. A
            # level over the cap is rated as if it fitted, which is what a retest hopes for.
            weight = self.settings.cost_weight * (1 - rewards.trouble)
            pairs = zip(merits, costs, strict=True)
            merits = [merit - weight * (cost if cost < cap else cap) for merit, cost in pairs]
        return Outlook(merits, costs, losses)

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
        self.learn_reward(arm, workable(outcome.reward))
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

    def learn_reward(self, arm: int, reward: float) -> None:
        self.rewards.learn(self.curve, self.ladder, arm, reward)
