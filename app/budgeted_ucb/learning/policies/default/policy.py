"""The default policy: the paper's budget and three branches, with bounds that fit the data.

A level's merit is its hoped-for reward, less its weighted cost and a price for its chance of
exceeding the cap. `_plan` holds the branches, and `Beliefs` what they rest on. Nothing here depends
on the user's units. See docs/learner.md.
"""

from collections.abc import Sequence
from math import hypot, inf
from typing import NamedTuple

from budgeted_ucb.learning.policies.default.arithmetic import CONFIDENCE, at_most, workable
from budgeted_ucb.learning.policies.default.beliefs import Beliefs
from budgeted_ucb.learning.policies.default.retests import DISCOURAGEMENT
from budgeted_ucb.learning.policies.default.selection import Outlook, outlook_of
from budgeted_ucb.learning.policies.default.summary import adopt, summarise
from budgeted_ucb.learning.policy import Assessment, Choice, Outcome, Policy, Question, around
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

# A decision at the full `risk` must promise this share of a usual reward more than a riskless one.
PRICE_OF_FULL_RISK = 0.06
# The price doubles when the recent violation rate reaches this share of `risk`.
TOLERATED_SHARE_OF_RISK = 0.4
# The budget buys tries that are at most this likely to violate. Longer shots wait for a retest.
LONGEST_SHOT = 0.3
# While no cost is known, this share of the levels opens up with each report.
BLIND_CLIMB = 0.03


class Plan(NamedTuple):
    choice: Choice
    barred: int | None = None
    """The rung next in line for a retest, with the `gain` that is forgone, in good rewards."""
    gain: float = 0.0
    hurt: float = 0.0
    is_retest: bool = False


class BudgetedUcb(Policy):
    name = "budgeted-ucb"
    record_types = Beliefs.RECORD_TYPES

    def __init__(self, settings: DeviceSettings, *records: Record) -> None:
        super().__init__(settings, *records)
        self.beliefs = Beliefs(settings, *records)  # type: ignore[arg-type]

    def choose(self, question: Question) -> Choice:
        return self._plan(question).choice

    def decide(self, question: Question) -> Choice:
        choice, barred, gain, hurt, is_retest = self._plan(question)
        beliefs = self.beliefs
        beliefs.hearing.waiting[beliefs.ladder.rung_of[choice.arm]] += 1
        beliefs.retests.hurt = hurt
        if barred is not None and is_retest:
            beliefs.retests.note_try(barred, question.round)
        elif barred is not None:
            beliefs.retests.forgone[barred] += gain
        return choice

    def _plan(self, question: Question) -> Plan:
        outlook, costs = outlook_of(self.beliefs, question), self.beliefs.costs
        if not costs.known:
            return Plan(self._choose_blind(question, outlook))
        safe, doubtful, fitting = self._best(question, outlook)
        if doubtful is not None:
            choice = Choice(doubtful, "explore")
        elif safe is not None:
            suspect = costs.often_overshoots(self.beliefs.ladder.rung_of[safe], self.settings.risk)
            choice = Choice(safe, "explore" if suspect else "safe")
        else:
            cheapest = min(outlook.audible(question.arms), key=outlook.costs.__getitem__)
            choice = Choice(cheapest, "fallback")
        return self._with_retest(question, outlook, choice, fitting)

    def _best(
        self, question: Question, outlook: Outlook
    ) -> tuple[int | None, int | None, list[int]]:
        """The best safe arm, a better one that the budget may buy, and all that it found safe."""
        cap, risk, costs = question.cap, self.settings.risk, self.beliefs.costs
        rung_of, price = self.beliefs.ladder.rung_of, self._price(question.tally)
        safe = doubtful = None
        safe_merit = doubtful_merit = -inf
        fitting = []
        for arm in reversed(question.arms):
            if (merit := outlook.merits[arm]) <= safe_merit:
                continue
            rung, room = rung_of[arm], cap - outlook.costs[arm]
            if room < 0 and risk < 0.5:  # More likely than not to exceed the cap.
                continue
            if (chance := costs.chance_over(rung, room)) <= risk:
                fitting.append(arm)
                if (merit := merit - price * chance) > safe_merit:
                    safe, safe_merit = arm, merit
            elif self._may_explore(question, rung, room, chance):
                # A first reading is worth its risk, so the price comes in with the second.
                merit -= price * chance * at_most(costs.count[rung] / 2, 1)
                if merit > doubtful_merit:
                    doubtful, doubtful_merit = arm, merit
        return safe, doubtful if doubtful_merit > safe_merit else None, fitting

    def _may_explore(self, question: Question, rung: int, room: float, chance: float) -> bool:
        """It may yet prove safe, and v_t stays within δ_t even if every open try violates."""
        if chance > LONGEST_SHOT:
            return False
        tally, costs = question.tally, self.beliefs.costs
        noise, doubt = costs.deviations(rung)
        at_stake = tally.open_explores + 1
        allowed = self.settings.budget(question.round) * (tally.measured + at_stake)
        at_best = costs.chance_over(rung, room + CONFIDENCE * doubt, noise)
        return at_best <= self.settings.risk and tally.violations + at_stake <= allowed

    def _price(self, tally: Tally) -> float:
        """What a violation costs, in units of reward."""
        risk = self.settings.risk
        pressure = at_most(tally.recent_violation_rate / (TOLERATED_SHARE_OF_RISK * risk), 2)
        return self.beliefs.rewards.stake * PRICE_OF_FULL_RISK / risk * (1 + pressure**2)

    def _with_retest(
        self, question: Question, outlook: Outlook, choice: Choice, fitting: list[int]
    ) -> Plan:
        """No belief is permanent: a level that would be better if it fitted gets its turn."""
        beliefs, (arm, mode), merits = self.beliefs, choice, outlook.merits
        rewards, retests, rung_of = beliefs.rewards, beliefs.retests, beliefs.ladder.rung_of
        overspend = self._overspend(question, outlook, arm) if mode == "fallback" else 0.0
        unit = rewards.unit
        present = merits[arm] - overspend * unit
        barred = [
            each
            for each in question.arms
            if merits[each] > present and each not in fitting and rung_of[each] != rung_of[arm]
        ]
        if not barred:
            return Plan(choice)
        step = DISCOURAGEMENT * max(abs(outlook.costs[arm]), abs(question.cap))
        _, nearest = min([(outlook.costs[a] + step * retests.tries(rung_of[a]), a) for a in barred])
        rung = rung_of[nearest]
        gain = at_most((max([merits[each] for each in barred]) - present) / unit, 1.0)
        earned = (at_most(rewards.recent, beliefs.reward_at(arm)) - rewards.worst) / unit
        earned -= overspend
        wellbeing = earned / (earned + (merits[nearest] - present) / unit) if earned > 0 else 0.0
        if is_due := retests.is_due(beliefs.costs, rung, gain, wellbeing):
            choice = Choice(nearest, "explore")
        hurt = gain * max(overspend, rewards.shortfall(rewards.good)) ** 3
        return Plan(choice, rung, gain, hurt, is_due)

    def _overspend(self, question: Question, outlook: Outlook, arm: int) -> float:
        """A fallback's chance of a violation, taken as certain once readings have shown it."""
        if not question.tally.measured:
            return 0.0
        costs, rung = self.beliefs.costs, self.beliefs.ladder.rung_of[arm]
        room = question.cap - outlook.costs[arm]
        shown = room < 0 and self.settings.risk < 0.5 and costs.count[rung] > 1
        return 1.0 if shown else costs.chance_over(rung, room)

    def _choose_blind(self, question: Question, outlook: Outlook) -> Choice:
        """No cost is known. Stay low, unless the reports show that none is about to come."""
        audible, reports = outlook.audible(question.arms), self.beliefs.reports
        reach = reports.blind * BLIND_CLIMB * len(self.settings.levels)
        if reports.heard_only and question.staying:  # It starts from the level that it is on.
            reach += question.staying[0] - audible[0]
        within_reach = [arm for arm in audible if arm - audible[0] <= reach]
        if len(within_reach) < 2:
            return Choice(audible[0], "fallback")
        return Choice(max(within_reach, key=outlook.merits.__getitem__), "explore")

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        self.beliefs.learn(outcome, tally)

    def learn_reward(self, arm: int, reward: float) -> None:
        self.beliefs.learn_reward(arm, workable(reward))

    def learn_lost(self, arm: int, reward: float, count: int) -> None:
        self.beliefs.learn_lost(arm, workable(reward), count)

    def fits(self, question: Question, arm: int) -> bool:
        costs, rung = self.beliefs.costs, self.beliefs.ladder.rung_of[arm]
        cost = self.expected_cost(arm)
        return cost is None or costs.chance_over(rung, question.cap - cost) <= self.settings.risk

    def reconfigured(self, settings: DeviceSettings, old_arms: Sequence[int | None]) -> Policy:
        if settings.levels == self.settings.levels:
            return BudgetedUcb(settings, *self.records).with_datasheet()
        policy = BudgetedUcb.new(settings)
        adopt(policy.beliefs, summarise(self.beliefs, old_arms))
        policy.beliefs.keep_within_earshot(self.beliefs)
        return policy

    @classmethod
    def new(cls, settings: DeviceSettings) -> "BudgetedUcb":
        policy = super().new(settings)
        policy.beliefs.rewards.start(policy.beliefs.curve, policy.beliefs.ladder, 0.0)
        return policy.with_datasheet()

    def with_datasheet(self) -> "BudgetedUcb":
        self.beliefs.costs.predict_untried(self.beliefs.setup)
        return self

    def plays(self, arm: int) -> int:
        return int(self.beliefs.reports.plays[arm])

    def mean_reward(self, arm: int) -> float | None:
        rewards = self.beliefs.rewards
        return rewards.mean[arm] if rewards.count[arm] else None

    def mean_cost(self, arm: int) -> float | None:
        return self.expected_cost(arm) if self.plays(arm) or self.settings.costs else None

    def expected_cost(self, arm: int) -> float | None:
        costs = self.beliefs.costs
        return self.beliefs.ladder.at_level(costs.mean, arm) if costs.known else None

    def assess(self, question: Question, arm: int) -> Assessment:
        beliefs, mean_cost = self.beliefs, self.expected_cost(arm)
        rung, reward = beliefs.ladder.rung_of[arm], beliefs.reward_estimate(arm)
        notes = ""
        if beliefs.margins.packets:
            delivery = beliefs.ladder.at_level(beliefs.margins.deliveries(), arm)
            notes = f" By the margins, {delivery:.0%} of its packets would arrive."
        if (losses := beliefs.hearing.losses()) and losses[rung]:
            notes += f" At least {losses[rung]:.0%} of its decisions go unanswered."
        if mean_cost is None:
            reason = "No cost is known yet, so levels are tried from the bottom up."
            return Assessment(reward, None, True, reason + notes)
        room, width = question.cap - mean_cost, hypot(*beliefs.costs.deviations(rung))
        risk, chance = self.settings.risk, beliefs.costs.chance_over(rung, room, width)
        if chance <= risk and beliefs.costs.often_overshoots(rung, risk):
            eligible, verdict = True, "It should fit, but its own readings have often not."
        elif chance <= risk:
            eligible, verdict = True, "It fits."
        elif self._may_explore(question, rung, room, chance):
            eligible, verdict = True, "It may fit, and can be explored now."
        else:
            eligible, verdict = False, "It does not fit, and must wait for a retest."
        reason = f"{verdict} Its chance of exceeding the cap is {chance:.1%}.{notes}"
        return Assessment(reward, around(mean_cost, self.settings.margin * width), eligible, reason)
