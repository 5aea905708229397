"""What each level promises under one cap, by all that is believed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt

from budgeted_ucb.learning.changes import MOST_TOKENS
from budgeted_ucb.learning.policies.default.arithmetic import clamp
from budgeted_ucb.learning.policies.default.beliefs import Beliefs
from budgeted_ucb.learning.policy import Question

# A report that never comes costs its reward, and hope would otherwise keep a silent level in play.
PRICE_OF_SILENCE = 2.2
# A fallback passes over the levels that lose this much more of their feedback than the best.
TOO_SILENT = 0.25
# Margins may move a level's reward this many deviations from what its outcomes show.
OVERRULING = 2.5
# A device whose losses go unseen, and that sends no margins, gets this share of the usual optimism.
WARY_SHARE = 0.5
# A change of level must promise this share of a good reward, and more as changes run short.
PRICE_OF_A_CHANGE = 0.004


@dataclass(slots=True)
class Outlook:
    merits: list[float]
    costs: list[float]
    losses: list[float] | None

    def audible(self, arms: Sequence[int]) -> Sequence[int]:
        if (losses := self.losses) is None:
            return arms
        limit = min([losses[arm] for arm in arms]) + TOO_SILENT
        return [arm for arm in arms if losses[arm] <= limit]


def outlook_of(beliefs: Beliefs, question: Question) -> Outlook:
    rewards, ladder, cap = beliefs.rewards, beliefs.ladder, question.cap
    unit = rewards.unit
    merits = _hopes_by_margins(beliefs) if beliefs.margins.packets else _hopes_by_outcomes(beliefs)
    if losses := beliefs.hearing.losses():
        price = PRICE_OF_SILENCE * unit
        for rung, loss in enumerate(losses):
            merits[rung] -= price * loss
        losses = ladder.at_levels(losses)
    merits, costs = ladder.at_levels(merits), ladder.at_levels(beliefs.costs.mean)
    if beliefs.settings.cost_weight and beliefs.costs.known:
        # Saving means nothing to a device that earns nothing, so that one looks upwards. A
        # level over the cap is rated as if it fitted, which is what a retest hopes for.
        weight = beliefs.settings.cost_weight * (1 - rewards.trouble)
        pairs = zip(merits, costs, strict=True)
        merits = [merit - weight * (cost if cost < cap else cap) for merit, cost in pairs]
    if question.changes_left < inf:
        price = PRICE_OF_A_CHANGE * unit * MOST_TOKENS / max(question.changes_left, 1)
        for arm in question.staying:
            merits[arm] += price
    return Outlook(merits, costs, losses)


def _hopes_by_outcomes(beliefs: Beliefs) -> list[float]:
    """A device that could be stranded comes down one rung at a time from where it was heard."""
    curve, reports, covariance = beliefs.curve, beliefs.reports, beliefs.curve.covariance
    unit, own_pairs = beliefs.rewards.unit, beliefs.ladder.own_pairs
    optimism = beliefs.rewards.optimism * (WARY_SHARE if reports.heard_only else 1)
    hopes = [
        fitted + unit * tilt + optimism * sqrt(abs(covariance[own]))
        for fitted, tilt, own in zip(curve.fitted, curve.tilt, own_pairs, strict=True)
    ]
    if reports.heard_only and reports.heard_on:
        heard, costs = int(reports.heard_on) - 1, beliefs.costs.mean
        for rung in beliefs.ladder.rungs:
            if abs(rung - heard) > 1 and (costs[rung], rung) < (costs[heard], heard):
                hopes[rung] -= unit * abs(rung - heard)
    return hopes


def _hopes_by_margins(beliefs: Beliefs) -> list[float]:
    """Outcomes overrule the margins, and no saving is worth risking half of what arrives."""
    curve, unit, deliveries = beliefs.curve, beliefs.rewards.unit, beliefs.margins.deliveries()
    at_worst = beliefs.margins.doubting
    hopes, audible = [], max(at_worst) / 2
    for rung, delivery in enumerate(deliveries):
        measured = curve.fitted[rung] + unit * curve.tilt[rung]
        leeway = OVERRULING * unit * sqrt(abs(curve.covariance[beliefs.ladder.own_pairs[rung]]))
        implied = beliefs.rewards.worst + unit * delivery
        hope = clamp(implied, measured - leeway, measured + leeway)
        hopes.append(hope - unit * (at_worst[rung] < audible))
    return hopes
