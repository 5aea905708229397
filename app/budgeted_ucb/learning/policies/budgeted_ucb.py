"""The default policy: the paper's budget and three branches, with bounds that fit the data.

`choose` holds the branches. `learning.estimates` holds what they rest on: rewards, costs, and which
levels have gone silent. Nothing here depends on the user's units. See docs/learner.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, inf, sqrt

from budgeted_ucb.learning.estimates import cost_curve
from budgeted_ucb.learning.estimates.costs import Costs
from budgeted_ucb.learning.estimates.curve import nearby, spread_out
from budgeted_ucb.learning.estimates.rewards import Rewards
from budgeted_ucb.learning.estimates.silence import Silence
from budgeted_ucb.learning.estimates.sums import around
from budgeted_ucb.learning.policy import Assessment, Choice, Outcome, Policy, Question
from budgeted_ucb.learning.record import Record, column
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

# A decision at the full `risk` must promise this share of a good reward more than a riskless one.
# That keeps the overall violation rate far below `risk`, even with finely spaced levels.
PRICE_OF_FULL_RISK = 0.06
# The price doubles when the recent violation rate reaches this share of `risk`.
TOLERATED_SHARE_OF_RISK = 0.4
# A doubtful level's first readings are worth a violation; by this many it pays the full price.
READINGS_TO_SETTLE = 6
# The budget buys tries that are at most this likely to violate. Longer shots wait for a probe.
LONGEST_SHOT = 0.3
# After a probe that violates or goes unanswered, the next waits until the round is this many times
# greater. So probes cause O(ln t) violations.
PROBE_SPACING = 1.5
FIRST_PROBE_ROUND = 6
# While no cost is ever measured, this share of the levels opens up with each feedback.
BLIND_CLIMB = 0.03

# Smaller magnitudes count as 0, so that no ratio of readings, even squared, can overflow.
NEGLIGIBLE = 1e-60

ROOT_TWO = sqrt(2)


@dataclass(slots=True)
class Probes(Record):
    last_round: float
    next_round: float


class BudgetedUcb(Policy):
    name = "budgeted-ucb"
    record_types = (Rewards, Costs, Silence, Probes)
    deciding_records = 2

    def __init__(
        self,
        settings: DeviceSettings,
        rewards: Rewards,
        costs: Costs,
        silence: Silence,
        probes: Probes,
    ) -> None:
        super().__init__(settings, rewards, costs, silence, probes)
        self.rewards, self.costs, self.silence, self.probes = rewards, costs, silence, probes

    def choose(self, question: Question) -> Choice:
        audible = self.silence.audible(question.arms, question.round)
        if not self.costs.known:
            return self._choose_blind(question, audible)
        safe, doubtful = self._best(question, audible)
        if doubtful is not None:
            return Choice(doubtful, "explore")
        if safe is not None:
            return Choice(safe, "safe")
        return self._fall_back(question, audible)

    def _best(self, question: Question, arms: Sequence[int]) -> tuple[int | None, int | None]:
        """The best safe arm, and a doubtful one that promises more and may be tried now."""
        cap, risk, weight = question.cap, self.settings.risk, self.settings.cost_weight
        costs, rewards, unanswered = self.costs, self.rewards, self.silence.unanswered
        estimate, hope, reach = costs.estimate, costs.hope, costs.reach
        price = self._price(question.tally)
        safe = doubtful = None
        safe_merit = doubtful_merit = -inf
        for arm in reversed(arms):
            cost = estimate[arm]
            if (cost > cap and hope[arm] > cap) or arm > reach:
                continue
            # Open decisions will shrink the bonus when they are answered, so it is shared out now.
            bonus = rewards.bonus[arm] / sqrt(1 + unanswered[arm])
            merit = rewards.estimate[arm] + bonus - weight * cost
            if merit <= safe_merit:
                continue
            merit -= rewards.stake * self.silence.excess_loss(arm)
            chance = self._chance_over(arm, cap)
            if chance <= risk:
                merit -= price * chance
                if merit > safe_merit:
                    safe, safe_merit = arm, merit
            elif hope[arm] <= cap and self._may_try(question, chance):
                readings = sum(nearby(costs.count, arm))
                merit -= price * chance * min(readings / READINGS_TO_SETTLE, 1) ** 2
                if merit > doubtful_merit:
                    doubtful, doubtful_merit = arm, merit
        return safe, doubtful if doubtful_merit > safe_merit else None

    def _fall_back(self, question: Question, audible: Sequence[int]) -> Choice:
        """Nothing audible fits. A silent level that fits beats a violation; else the cheapest."""
        if len(audible) < len(question.arms):
            for arm in reversed(question.arms):
                if self._is_safe(arm, question.cap):
                    return Choice(arm, "safe")
        return Choice(self._cheapest(question, audible), "fallback")

    def _choose_blind(self, question: Question, audible: Sequence[int]) -> Choice:
        """No cost is known. Stay low, unless feedback shows that none is going to be measured."""
        reach = question.tally.feedbacks * BLIND_CLIMB * len(self.settings.levels)
        within_reach = [arm for arm in audible if arm - audible[0] <= reach]
        if len(within_reach) < 2:
            return Choice(self._cheapest(question, audible), "fallback")
        estimate, bonus = self.rewards.estimate, self.rewards.bonus
        return Choice(max(within_reach, key=lambda arm: estimate[arm] + bonus[arm]), "explore")

    def _cheapest(self, question: Question, audible: Sequence[int]) -> int:
        if audible:
            return audible[0]
        if self.costs.known:  # Everything is silent, so the fault is not in the level.
            return question.arms[0]
        return question.arms[question.round % len(question.arms)]

    def _chance_over(self, arm: int, cap: float) -> float:
        room, width = cap - self.costs.estimate[arm], self.costs.width[arm]
        return erfc(room / width / ROOT_TWO) / 2 if width else float(room < 0)

    def _is_safe(self, arm: int, cap: float) -> bool:
        return arm <= self.costs.reach and self._chance_over(arm, cap) <= self.settings.risk

    def _price(self, tally: Tally) -> float:
        """What a violation costs, in units of reward."""
        risk = self.settings.risk
        pressure = tally.recent_violation_rate / (TOLERATED_SHARE_OF_RISK * risk)
        return self.rewards.stake * PRICE_OF_FULL_RISK / risk * (1 + min(pressure, 2) ** 2)

    def _may_try(self, question: Question, chance: float) -> bool:
        probe_due = question.round >= max(self.probes.next_round, FIRST_PROBE_ROUND)
        return probe_due or self._budget_covers(question, chance)

    def _budget_covers(self, question: Question, chance: float) -> bool:
        """Whether v_t stays within δ_t even if this and every open `explore` decision violates."""
        tally = question.tally
        at_stake = tally.open_explores + 1
        allowed = self.settings.budget(question.round) * (tally.measured + at_stake)
        return chance <= LONGEST_SHOT and tally.violations + at_stake <= allowed

    def note_decision(self, question: Question, choice: Choice) -> None:
        arm, mode = choice
        if mode == "explore" and not self._budget_covers(
            question, self._chance_over(arm, question.cap)
        ):
            self.probes.last_round = question.round
            self.probes.next_round = question.round * PROBE_SPACING
        self.silence.note_decision(arm, question.round)

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        self.silence.note_feedback(outcome, tally.rounds)
        if outcome.cost is not None:
            if outcome.round == self.probes.last_round and outcome.cost <= outcome.cap:
                self.probes.next_round = 0.0
            self.costs.learn(outcome.arm, _workable(outcome.cost), outcome.round)
            if self.costs.stale:
                cost_curve.refit(self.costs, self.settings)
        self.learn_reward(outcome.arm, outcome.reward)

    def learn_reward(self, arm: int, reward: float) -> None:
        self.rewards.learn(arm, _workable(reward))
        if self.rewards.stale:
            self._refit_rewards()

    def note_settings(self, previous: DeviceSettings | None) -> None:
        settings = self.settings
        datasheet = (settings.levels, settings.costs)
        if previous is None or (previous.levels, previous.costs) != datasheet:
            self.costs.guess = column(map(_workable, settings.costs or [0] * len(settings.levels)))
        cost_curve.refit(self.costs, settings)
        self._refit_rewards()

    def _refit_rewards(self) -> None:
        # Levels may be even in watts or in decibels. Halfway between rank and value suits both.
        levels, costs = self.settings.levels, self.costs.estimate
        pairs = zip(spread_out(levels), spread_out(range(len(levels))), strict=True)
        positions = [(by_value + by_rank) / 2 for by_value, by_rank in pairs]
        self.rewards.refit(positions, 3 * self.settings.cost_weight * abs(costs[-1] - costs[0]))

    def plays(self, arm: int) -> int:
        return int(self.silence.plays[arm])

    def mean_reward(self, arm: int) -> float | None:
        return self.rewards.mean[arm] if self.rewards.count[arm] else None

    def mean_cost(self, arm: int) -> float | None:
        if self.costs.count[arm] or self.costs.set_aside[arm]:
            return self.costs.mean[arm]
        guessed = self.costs.guess[-1] > self.costs.guess[0] or self.settings.costs is not None
        return self.costs.estimate[arm] if guessed else None

    def expected_cost(self, arm: int) -> float | None:
        return self.costs.estimate[arm] if self.costs.known and arm <= self.costs.reach else None

    def assess(self, question: Question, arm: int) -> Assessment:
        rewards, costs = self.rewards, self.costs
        reward = around(rewards.estimate[arm], rewards.bonus[arm]) if rewards.clock else None
        cost = around(self.expected_cost(arm), cost_curve.margin(self.settings) * costs.width[arm])
        return Assessment(reward, cost, *self._verdict(question, arm))

    def _verdict(self, question: Question, arm: int) -> tuple[bool, str]:
        if not self.silence.audible([arm], question.round):
            return False, "Its recent decisions went unanswered, so it is rested for a while."
        if not self.costs.known:
            return True, "No cost is known yet, so levels are tried from the bottom up."
        if arm > self.costs.reach:
            return False, "It is too far above the measured levels to predict its cost."
        chance = self._chance_over(arm, question.cap)
        odds = f"Its chance of exceeding the cap is {chance:.1%}."
        if chance <= self.settings.risk:
            return True, f"It fits. {odds}"
        if self.costs.hope[arm] > question.cap:
            return False, f"It does not fit. {odds}"
        if self._may_try(question, chance):
            return True, f"It may fit, and can be explored now. {odds}"
        return False, f"It may fit, but must wait for budget or a probe. {odds}"


def _workable(value: float) -> float:
    return value if abs(value) > NEGLIGIBLE else 0.0
