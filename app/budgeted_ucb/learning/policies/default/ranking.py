"""What each level is worth in one decision, and which levels the guard leaves open."""

from collections.abc import Sequence
from math import inf
from operator import add, sub

from budgeted_ucb.learning.changes import MOST_TOKENS
from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.guard import Audit
from budgeted_ucb.learning.policies.default.models import Models
from budgeted_ucb.learning.policy import Question
from budgeted_ucb.learning.prices import by_doubling


class Ranking:
    """It changes no model. Its lists are by arm."""

    def __init__(self, models: Models, question: Question) -> None:
        self.models, self.question = models, question
        rewards, ladder, cap = models.rewards, models.ladder, question.cap
        self.costs, self.span = costs, span = models.costs.mean, rewards.span
        target = models.settings.target_reward
        aim = inf if target is None else target + rewards.aim_offset * span
        merits, prices = models.reward_bounds(1), [0.0] * len(costs)
        is_rationed = question.tally.battery_price and target is None
        if models.settings.weighs_cost or is_rationed:
            # A cost over the cap is priced as if it fitted, as a retest may show.
            prices = models.prices(capped := [cost if cost < cap else cap for cost in costs])
            if is_rationed:
                prices = list(map(add, prices, self._battery_prices(capped)))
            # Saving means nothing to a device that earns nothing, so that one looks upwards.
            share = 1 - rewards.decline
            if target is not None:
                merits = [reward if reward < aim else aim for reward in merits]
            merits = list(map(sub, merits, prices if share == 1 else [share * x for x in prices]))
        self.unanswered = shares = models.unanswered.shares(ladder)
        if shares:
            price = tuned.UNANSWERED_PRICE * span
            merits = [merit - price * share for merit, share in zip(merits, shares, strict=True)]
        self.merits, self.arms, self.audit = merits, question.arms, None
        if models.guard.applies:
            self.descent = ladder.with_margins if models.payoffs else ladder.without_margins
            in_packets = [x / span if cost <= cap else inf for x, cost in zip(prices, costs)]
            self.audit = models.guard.audit(self.descent, in_packets, (aim - rewards.worst) / span)
            self.arms = self._open_arms(self.audit)
        if question.changes_left < inf:
            # Noise in the estimates must not use up the changes.
            scarcity = MOST_TOKENS / at_least(question.changes_left, 1)
            scarcity -= 0.0 if target is None else tuned.TARGET_CHANGE_DISCOUNT
            for arm in question.staying:
                merits[arm] += tuned.CHANGE_PRICE * scarcity * span

    def _battery_prices(self, costs: list[float]) -> list[float]:
        """A level that delivers too little pays the highest, so it gains nothing by being cheap."""
        prices = by_doubling(costs, self.question.tally.battery_price * self.span)
        least = self.models.rewards.worst + tuned.LEAST_RATIONED_DELIVERY * self.span
        highest, means = max(prices), self.models.reward_bounds(0)
        return [price if mean >= least else highest for price, mean in zip(prices, means)]

    def _open_arms(self, audit: Audit) -> Sequence[int]:
        question, rank_of, bars = self.question, self.descent.rank_of, audit.bars
        arms, staying, lowest = question.arms, question.staying, audit.lowest_rank
        is_last_change = question.changes_left < 2 and staying
        if not (lowest or bars or is_last_change):
            return arms
        for top in reversed(self.descent.ascending):
            if top in arms and self.models.fits(top, question.cap):
                break
        else:
            return arms
        # The cap wins, so the strongest level that fits is always open.
        arms = [a for a in arms if (rank_of[a] >= lowest and a not in bars) or a == top]
        if not is_last_change:
            return arms
        # The last change is kept for the way back, to a level with no deficit. If a weaker one
        # would be better, the device waits for it.
        rank = min([rank_of[arm] for arm in staying])
        back = [a for a in arms if a == top or (rank_of[a] >= rank and a not in audit.deficits)]
        held = [arm for arm in arms if arm in staying]
        best = max(arms, key=self.merits.__getitem__)
        return (
            held if held and best not in back and rank_of[best] < rank else sorted({*back, *held})
        )
