"""One device's models, and the way of a report through them."""

from dataclasses import dataclass
from math import sqrt

from budgeted_ucb.learning.clamping import at_most
from budgeted_ucb.learning.policies.default import objective
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, flushed
from budgeted_ucb.learning.policies.default.cost_model import CostModel
from budgeted_ucb.learning.policies.default.cost_prediction import setup_of
from budgeted_ucb.learning.policies.default.guard import Guard
from budgeted_ucb.learning.policies.default.link_model import LinkModel
from budgeted_ucb.learning.policies.default.objective import Objective
from budgeted_ucb.learning.policies.default.retests import Retests
from budgeted_ucb.learning.policies.default.reward_curve import RewardCurve
from budgeted_ucb.learning.policies.default.reward_model import RewardModel
from budgeted_ucb.learning.policies.default.unanswered import Unanswered
from budgeted_ucb.learning.policy import Outcome
from budgeted_ucb.learning.record import Column, Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally


@dataclass(slots=True)
class Plays(Record):
    count: Column

    def note(self, arm: int) -> None:
        self.count[arm] += 1

    def adopt(self, counts: Column) -> None:
        self.count = counts


RECORD_TYPES = (
    RewardCurve,
    RewardModel,
    LinkModel,
    CostModel,
    Unanswered,
    Retests,
    Guard,
    Objective,
    Plays,
)


@dataclass
class Models:
    settings: DeviceSettings
    curve: RewardCurve
    rewards: RewardModel
    link: LinkModel
    costs: CostModel
    unanswered: Unanswered
    retests: Retests
    guard: Guard
    objective: Objective
    plays: Plays

    def __post_init__(self) -> None:
        self.setup = setup_of(self.settings.levels, self.settings.costs)
        self.ladder = self.setup.ladder

    def fits(self, arm: int, cap: float) -> bool:
        costs, room = self.costs, cap - self.ladder.at_level(self.costs.mean, arm)
        return (
            not costs.known
            or costs.chance_over(self.ladder.rung_of[arm], room) <= self.settings.risk
        )

    @property
    def order(self) -> range:
        """The rungs, weakest first. Falling `costs` and no margins mean power indices."""
        datasheet, rungs = self.setup.datasheet, self.ladder.rungs
        falls = datasheet and datasheet[0] > datasheet[-1] and not self.link.packets
        return rungs[::-1] if falls else rungs

    def upper_rewards(self, span: float, loss: float) -> list[float]:
        """By rung. Optimism grows as the device does badly."""
        rewards = self.rewards
        if self.link.packets:
            bonus = tuned.UNTRIED_BONUS * rewards.shortfall(rewards.usual) ** 2
            return self.rewards_by_margins(bonus)
        optimism = tuned.CONFIDENCE * (tuned.GUARDED_OPTIMISM if self.guard.applies else 1)
        return self.curve.upper_bounds(self.ladder, span, optimism * (1 + loss) * span)

    def rewards_by_margins(self, bonus: float) -> list[float]:
        """What the margins imply for each rung, as far as its counts and the reward curve allow."""
        curve, guard, worst, span = self.curve, self.guard, self.rewards.worst, self.rewards.span
        deliveries = self.link.deliveries()
        at_full_power, deviations = deliveries[-1] + NEGLIGIBLE, tuned.MARGIN_LEEWAY * span
        rewards, own_pairs = [], self.ladder.own_pairs
        for rung, delivery in enumerate(deliveries):
            # At best, a rung is spared the losses that full power suffers too.
            at_best = delivery / at_full_power
            if sent := guard.sent[rung]:
                delivery *= 1.0 + bonus / (1.0 + sent / tuned.BONUS_PACKETS)
                delivery = guard.within_counts(rung, delivery)
            else:
                delivery *= 1.0 + bonus
            reward = worst + span * (delivery if delivery < at_best else at_best)
            fitted = curve.fitted[rung] + span * curve.tilt[rung]
            leeway = deviations * sqrt(abs(curve.covariance[own_pairs[rung]]))
            low, high = fitted - leeway, fitted + leeway
            rewards.append(low if reward < low else high if reward > high else reward)
        return rewards

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        arm, rung_of, costs, retests = outcome.arm, self.ladder.rung_of, self.costs, self.retests
        asked = rung_of[arm if outcome.asked is None else outcome.asked]
        lag = tally.rounds - outcome.round if outcome.round else 0
        self.unanswered.note_report(asked, rung_of[arm], lag)
        self.plays.note(arm)
        if outcome.margin_db is not None or (outcome.asked is None and not outcome.round):
            self.guard.start()
        self.learn_reward(arm, outcome.reward, 1, outcome.margin_db)
        if retests.reward_shortfall:
            costs.forget(self.setup, tuned.FORGETTING_IN_DECLINE * retests.reward_shortfall)
        is_retest = 0 < outcome.round == retests.last_round and asked == rung_of[arm]
        if outcome.cost is not None:
            cost, cap = flushed(outcome.cost), flushed(outcome.cap)
            costs.learn(self.setup, arm, cost, cap, is_retest=is_retest)
            retests.note_cost(rung_of[arm], fits=outcome.cost <= outcome.cap, is_retest=is_retest)
        elif is_retest:
            retests.note_unmeasured(asked, tally.feedbacks / (tally.measured + 1))
        if not costs.known:
            costs.note_unknown()

    def learn_reward(
        self,
        arm: int,
        reward: float,
        count: int,
        margin_db: float | None = None,
        *,
        lost: bool = False,
    ) -> None:
        """`count` packets earned this reward. More than one can only have been lost."""
        rewards, link, ladder, reward = self.rewards, self.link, self.ladder, flushed(reward)
        if margin_db is not None and margin_db <= tuned.LOWEST_MARGIN_DB:
            margin_db = None
        forgetting = self._forgetting(arm) if margin_db is None else tuned.FORGETTING_WITH_MARGINS
        readings = at_most(count, tuned.SHORT_MEMORY)
        rewards.learn(self.curve, ladder, arm, reward, readings, forgetting)
        arrived = not lost and reward > rewards.worst
        if arrived and (link.packets or margin_db is not None):
            link.learn_heard(ladder, arm, margin_db)
        elif link.packets:
            link.learn_lost(ladder, arm, count)
        if self.guard.applies:
            self.guard.count(ladder.rung_of[arm], count, arrived)
        if (target := self.settings.target_reward) is not None:
            self.objective.learn((target - reward) / rewards.span, count)

    def _forgetting(self, arm: int) -> float:
        """A device that does well at a costly level forgets faster, and so tries cheaper ones."""
        settings, costs, rewards = self.settings, self.costs.mean, self.rewards
        if self.link.packets or not (settings.cost_weight or settings.target_reward is not None):
            return tuned.FORGETTING
        cost = self.ladder.at_level(costs, arm)
        saving = at_most(objective.saving(settings, cost, min(costs), rewards.span), 1.0)
        doing_well = (1 - rewards.loss) ** tuned.SHORTFALL_POWER
        return tuned.FORGETTING + tuned.FORGETTING_PER_PRICE * saving * doing_well
