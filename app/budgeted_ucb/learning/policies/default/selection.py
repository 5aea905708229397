"""One decision: the paper's three branches, and retests."""

from collections.abc import Sequence
from math import inf

from budgeted_ucb.learning.clamping import at_least, at_most, clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.ranking import Ranking
from budgeted_ucb.learning.policies.default.retests import Candidate
from budgeted_ucb.learning.policy import Choice


class Selection(Ranking):
    def choose(self) -> tuple[Choice, Candidate | None]:
        costs = self.models.costs
        if not costs.known:
            return self._choose_without_costs(), None
        safe, unsure, fitting = self._best()
        if unsure is not None:
            choice = Choice(unsure, "explore")
        elif safe is not None:
            overshoots = costs.often_overshoots(safe, self.models.settings.risk)
            choice = Choice(safe, "explore" if overshoots else "safe")
        else:
            choice = Choice(min(self._answered_arms(), key=self.costs.__getitem__), "fallback")
        return self._with_retest(choice, fitting)

    def may_explore(self, arm: int, chance: float) -> bool:
        """It may yet prove safe, and v_t stays within δ_t even if every open try violates."""
        if chance > tuned.MOST_EXPLORED_RISK:  # A fine ladder has many such, and most would fail.
            return False
        question, settings, costs = self.question, self.models.settings, self.models.costs
        noise, mean_error = costs.deviations(arm)
        room = question.cap - self.costs[arm] + tuned.CONFIDENCE * mean_error
        at_best = costs.chance_over(arm, room, noise)
        open_tries = question.tally.open_explores + 1
        allowed = settings.budget(question.round) * (question.tally.measured + open_tries)
        return at_best <= settings.risk and question.tally.violations + open_tries <= allowed

    def _best(self) -> tuple[int | None, int | None, list[int]]:
        """The best safe arm, a better one that the budget may buy, and all that it found safe."""
        cap, risk, costs = self.question.cap, self.models.settings.risk, self.models.costs
        price, fitting = self._violation_price(), []
        safe = unsure = None
        safe_merit = unsure_merit = -inf
        highest_first = reversed(self.arms)  # So that it wins a tie.
        for arm in sorted(highest_first, key=self.merits.__getitem__, reverse=True):
            if (merit := self.merits[arm]) <= safe_merit:
                break
            room = cap - self.costs[arm]
            if room < 0 and risk < 0.5:  # More likely than not to exceed the cap.
                continue
            if (chance := costs.chance_over(arm, room)) <= risk:
                fitting.append(arm)
                if (merit := merit - price * chance) > safe_merit:
                    safe, safe_merit = arm, merit
            elif self.may_explore(arm, chance):
                # A first reading is worth its risk, so the price comes in with the second.
                merit -= price * chance * at_most(costs.count[arm] / tuned.FEW_READINGS, 1)
                if merit > unsure_merit:
                    unsure, unsure_merit = arm, merit
        return safe, unsure if unsure_merit > safe_merit else None, fitting

    def _violation_price(self) -> float:
        """Without a price, a noisy meter makes `safe` decisions violate more often than `risk`.

        It grows with recent violations, and falls for a device that seldom earns and must search.
        """
        rewards, risk, span = self.models.rewards, self.models.settings.risk, self.span
        rate_ratio = self.question.tally.recent_violation_rate / (tuned.PRICE_DOUBLES_AT * risk)
        growth = 1 + at_most(rate_ratio, tuned.MOST_RATE_RATIO) ** 2
        reward = (span + clamp(rewards.usual - rewards.worst, 0.0, span)) / 2
        return reward * tuned.VIOLATION_PRICE / risk * growth

    def _with_retest(self, choice: Choice, fitting: list[int]) -> tuple[Choice, Candidate | None]:
        """No estimate is final: a level that would be better if it fitted gets its turn."""
        if len(self.arms) == 1:
            return choice, None
        models, (arm, mode), merits, span = self.models, choice, self.merits, self.span
        rewards, retests = models.rewards, models.retests
        # Overspending counts as reward forgone, so a device for which nothing fits keeps looking.
        overspend = self._overspend(arm) if mode == "fallback" else 0.0
        present = merits[arm] - overspend * span
        better = [
            each
            for each in self.arms
            if merits[each] > present and each not in fitting and each != arm
        ]
        if not better:
            return choice, None
        # The cheapest goes first, but one that keeps failing must not block the others.
        penalty = tuned.FAILURE_PENALTY * at_least(abs(self.costs[arm]), abs(self.question.cap))
        _, first = min([(self.costs[a] + penalty * retests.failures[a], a) for a in better])
        forgone = at_most((max([merits[each] for each in better]) - present) / span, 1.0)
        reward = at_most(rewards.recent, models.reward_bounds(0)[arm])
        earned = (reward - rewards.worst) / span - overspend
        share = earned / (earned + (merits[first] - present) / span) if earned > 0 else 0.0
        is_due = retests.is_due(models.costs, first, forgone, share)
        reward_shortfall = forgone * at_least(overspend, rewards.loss) ** tuned.SHORTFALL_POWER
        candidate = Candidate(first, forgone, reward_shortfall, is_due)
        return Choice(first, "explore") if is_due else choice, candidate

    def _overspend(self, arm: int) -> float:
        """A fallback's chance of a violation, taken as certain once readings have shown it."""
        if not self.question.tally.measured:
            return 0.0
        costs, room = self.models.costs, self.question.cap - self.costs[arm]
        shown = room < 0 and self.models.settings.risk < 0.5 and costs.count[arm] > 1
        return 1.0 if shown else costs.chance_over(arm, room)

    def _choose_without_costs(self) -> Choice:
        """No cost is known. Stay low, unless the reports show that none is about to come."""
        models, place_of = self.models, self.models.ladder.place_of
        arms = sorted(self._answered_arms(), key=place_of.__getitem__)
        reach = models.costs.reports_while_unknown * tuned.OPENED_PER_REPORT * len(self.merits)
        within_reach = [arm for arm in arms if place_of[arm] - place_of[arms[0]] <= reach]
        if len(within_reach) < 2:
            return Choice(arms[0], "fallback")
        return Choice(max(within_reach, key=self.merits.__getitem__), "explore")

    def _answered_arms(self) -> Sequence[int]:
        if (shares := self.unanswered) is None:
            return self.arms
        limit = min([shares[arm] for arm in self.arms]) + tuned.MOST_UNANSWERED
        return [arm for arm in self.arms if shares[arm] <= limit]
