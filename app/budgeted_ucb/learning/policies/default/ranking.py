"""What each level is worth in one decision, and which levels the guard leaves open."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from math import inf

from budgeted_ucb.learning.changes import MOST_TOKENS
from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.ladder import Ladder
from budgeted_ucb.learning.policies.default import objective
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.guard import Audit
from budgeted_ucb.learning.policies.default.models import Models
from budgeted_ucb.learning.policy import Question


class Ranking:
    """It changes no model. Its lists are by arm."""

    def __init__(self, models: Models, question: Question) -> None:
        self.models, self.question = models, question
        ladder, rewards, costs = models.ladder, models.rewards, models.costs.mean
        self.rung_of, self.costs, self.span = ladder.rung_of, ladder.at_levels(costs), rewards.span
        loss, aim = rewards.loss, models.objective.aim(models.settings, self.span)
        merits = models.upper_rewards(self.span, loss)
        prices = [0.0] * len(costs)
        if models.settings.cost_weight or aim < inf:
            prices = objective.prices(models.settings, costs, question.cap, self.span)
            # Saving means nothing to a device that earns nothing, so that one looks upwards.
            price_share = 1 - rewards.decline
            merits = [
                (r if r < aim else aim) - price_share * prices[i] for i, r in enumerate(merits)
            ]
        self.unanswered = shares = models.unanswered.shares()
        if shares:
            price = tuned.UNANSWERED_PRICE * self.span
            merits = [merit - price * share for merit, share in zip(merits, shares, strict=True)]
        self.merits = ladder.at_levels(merits)
        self.arms, self.audit = question.arms, None
        if models.guard.applies:
            self.audit = self._audit(prices, aim)
            self.arms = self._open_arms(self.audit)
        if question.changes_left < inf:
            # Losses make the estimates noisy, and noise must not use up the changes.
            price = tuned.CHANGE_PRICE * (1 + tuned.CHANGE_PRICE_IN_LOSS * loss)
            scarcity = MOST_TOKENS / at_least(question.changes_left, 1)
            price *= scarcity if aim == inf else scarcity - tuned.TARGET_CHANGE_DISCOUNT
            for arm in question.staying:
                self.merits[arm] += price * self.span

    def _audit(self, prices: list[float], aim: float) -> Audit:
        models, cap, span, costs = self.models, self.question.cap, self.span, self.models.costs.mean
        in_packets = [price / span if costs[i] <= cap else inf for i, price in enumerate(prices)]
        self.order, step_db = models.order, tuned.STEP_DOWN_DB if models.link.packets else 0.0
        self.places, steps = _places(models.ladder, self.order), _steps(models.ladder, step_db)
        return models.guard.audit(
            self.order, in_packets, (aim - models.rewards.worst) / span, steps
        )

    def _open_arms(self, audit: Audit) -> Sequence[int]:
        arms, staying = self._from_place(audit.lowest_place, audit), self.question.staying
        if self.question.changes_left >= 2 or not staying:
            return arms
        # The last change is kept for the way back. If a better level must wait, so does the device.
        lowest = min([self.places[arm] for arm in staying])
        now = self._from_place(lowest, audit) if lowest > audit.lowest_place else arms
        if max(arms, key=self.merits.__getitem__) in now:
            return now
        return [arm for arm in now if arm in staying] or now

    def _from_place(self, lowest: int, audit: Audit) -> Sequence[int]:
        models, arms, places = self.models, self.question.arms, self.places
        if places[arms[0]] >= lowest <= places[arms[-1]]:
            return arms
        for arm in arms if self.order.step < 0 else reversed(arms):
            if models.fits(arm, self.question.cap):  # The cap wins, so this one is always open.
                lowest, rung_of = min(lowest, places[arm]), self.rung_of
                return [a for a in arms if places[a] >= lowest or rung_of[a] in audit.proven]
        return arms


@lru_cache(maxsize=256)
def _places(ladder: Ladder, order: range) -> list[int]:
    """Each arm's, counted from the weakest rung."""
    return [order.index(rung) for rung in ladder.rung_of]


@lru_cache(maxsize=256)
def _steps(ladder: Ladder, step_db: float) -> list[int]:
    levels = ladder.rung_levels
    return [max(0, min(r - 1, bisect_left(levels, levels[r] - step_db))) for r in ladder.rungs]
