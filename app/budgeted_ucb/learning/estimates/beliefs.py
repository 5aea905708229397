"""All that the default policy believes about one device, and how a report changes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt
from typing import NamedTuple

from budgeted_ucb.learning.changes import MOST_TOKENS
from budgeted_ucb.learning.estimates.costs import Costs
from budgeted_ucb.learning.estimates.curve import Curve
from budgeted_ucb.learning.estimates.evidence import FORGETTING_IN_TROUBLE, RECENT, workable
from budgeted_ucb.learning.estimates.hearing import Hearing
from budgeted_ucb.learning.estimates.margins import LOWEST_MARGIN_DB, Margins
from budgeted_ucb.learning.estimates.retests import Retests
from budgeted_ucb.learning.estimates.rewards import Rewards
from budgeted_ucb.learning.estimates.untried import Setup
from budgeted_ucb.learning.ladder import ladder_of
from budgeted_ucb.learning.policy import Estimate, Outcome, Question, around
from budgeted_ucb.learning.record import Column, Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

# A report that never comes costs its reward, and hope would otherwise keep a silent level in play.
PRICE_OF_SILENCE = 2.2
# A fallback passes over the levels that lose this much more of their feedback than the best.
TOO_SILENT = 0.25
# Margins may move a level's reward this many deviations from what its outcomes show.
OVERRULING = 2.5
# A device whose losses go unseen, and that sends no margins, gets this share of the usual optimism.
WARY_SHARE = 0.5
# A change of level must promise this share of a good reward, and more as changes run short.
PRICE_OF_A_CHANGE = 0.002


@dataclass(slots=True)
class Reports(Record):
    blind: float
    """Reports since a cost was last known."""
    heard_only: float
    """1 for a device whose losses come to light only when it is next heard."""
    heard_on: float
    """One more than the rung on which it last earned anything, or 0."""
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
        self.ladder = ladder_of(settings.levels)

    @property
    def setup(self) -> Setup:
        return Setup(self.ladder, self.settings.costs)

    def outlook(self, question: Question) -> Outlook:
        rewards, ladder, cap = self.rewards, self.ladder, question.cap
        unit = rewards.unit
        merits = self._hopes_by_margins() if self.margins.packets else self._hopes_by_outcomes()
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
        if question.changes_left < inf:
            price = PRICE_OF_A_CHANGE * unit * MOST_TOKENS / max(question.changes_left, 1)
            for arm in question.staying:
                merits[arm] += price
        return Outlook(merits, costs, losses)

    def _hopes_by_outcomes(self) -> list[float]:
        """A device that could be stranded comes down one rung at a time from where it was heard."""
        curve, reports, covariance = self.curve, self.reports, self.curve.covariance
        unit, own_pairs = self.rewards.unit, self.ladder.own_pairs
        optimism = self.rewards.optimism * (WARY_SHARE if reports.heard_only else 1)
        hopes = [
            fitted + unit * tilt + optimism * sqrt(abs(covariance[own]))
            for fitted, tilt, own in zip(curve.fitted, curve.tilt, own_pairs, strict=True)
        ]
        if reports.heard_only and reports.heard_on:
            heard, costs = int(reports.heard_on) - 1, self.costs.mean
            for rung in self.ladder.rungs:
                if abs(rung - heard) > 1 and (costs[rung], rung) < (costs[heard], heard):
                    hopes[rung] -= unit * abs(rung - heard)
        return hopes

    def _hopes_by_margins(self) -> list[float]:
        """Outcomes overrule the margins, and no saving is worth half of what could arrive."""
        curve, unit, deliveries = self.curve, self.rewards.unit, self.margins.deliveries()
        hopes, audible = [], max(deliveries) / 2
        for rung, delivery in enumerate(deliveries):
            measured = curve.fitted[rung] + unit * curve.tilt[rung]
            leeway = OVERRULING * unit * sqrt(abs(curve.covariance[self.ladder.own_pairs[rung]]))
            implied = self.rewards.worst + unit * delivery
            hope = min(max(implied, measured - leeway), measured + leeway)
            hopes.append(hope - unit * (delivery < audible))
        return hopes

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
