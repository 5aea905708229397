"""One device's models, and the way of a report through them."""

from dataclasses import dataclass, field

from budgeted_ucb.learning import prices
from budgeted_ucb.learning.clamping import at_most
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import flushed
from budgeted_ucb.learning.policies.default.cost_model import CostModel
from budgeted_ucb.learning.policies.default.guard import Guard
from budgeted_ucb.learning.policies.default.ladder import Ladder, ladder_of
from budgeted_ucb.learning.policies.default.link_model import LinkModel
from budgeted_ucb.learning.policies.default.payoffs import Payoffs
from budgeted_ucb.learning.policies.default.retests import Retests
from budgeted_ucb.learning.policies.default.reward_curve import RewardCurve
from budgeted_ucb.learning.policies.default.rewards import Rewards
from budgeted_ucb.learning.policies.default.unanswered import Unanswered
from budgeted_ucb.learning.policy import Outcome
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

_SHARED = (Rewards, CostModel, Unanswered, Retests, Guard)
WITHOUT_MARGINS = (*_SHARED, RewardCurve)
WITH_MARGINS = (*_SHARED, LinkModel, Payoffs)


@dataclass(slots=True)
class Models:
    settings: DeviceSettings
    rewards: Rewards
    costs: CostModel
    unanswered: Unanswered
    retests: Retests
    guard: Guard
    estimator: RewardCurve | LinkModel
    payoffs: Payoffs | None = None
    """It goes with the link model."""
    ladder: Ladder = field(init=False)

    def __post_init__(self) -> None:
        self.ladder = ladder_of(self.settings)

    @property
    def records(self) -> tuple[Record, ...]:
        own = self.rewards, self.costs, self.unanswered, self.retests, self.guard, self.estimator
        return own if self.payoffs is None else (*own, self.payoffs)

    def fits(self, arm: int, cap: float) -> bool:
        costs, room, risk = self.costs, cap - self.costs.mean[arm], self.settings.risk
        if room < 0 and risk < 0.5:  # More likely than not to exceed the cap.
            return not costs.known
        return not costs.known or costs.chance_over(arm, room) <= risk

    def reward_bounds(self, side: int) -> list[float]:
        """Each level's optimistic reward if `side` is 1, its mean if 0, and the low bound if −1."""
        rewards, estimator = self.rewards, self.estimator
        if isinstance(estimator, RewardCurve):
            # A device that is losing packets searches more widely, since its best level may have
            # moved. A guarded one searches less, since a failed try may silence it.
            optimism = tuned.CONFIDENCE * (tuned.GUARDED_OPTIMISM if self.guard.applies else 1)
            return estimator.bounds(self.ladder, rewards.span, side * optimism * (1 + rewards.loss))
        deliveries, worst = estimator.deliveries(self.ladder, side), rewards.worst
        assert self.payoffs is not None
        if not (worst or self.payoffs.variance) and rewards.span == 1:
            return deliveries
        spans = self.payoffs.spans(rewards, self.guard.arrived, side)
        return [worst + span * delivery for span, delivery in zip(spans, deliveries)]

    def prices(self, costs: list[float]) -> list[float]:
        """In units of reward."""
        if self.settings.target_reward is None:
            return prices.as_set(self.settings, costs)
        return prices.by_doubling(costs, tuned.TARGET_DOUBLING_PRICE * self.rewards.span)

    def learn(self, outcome: Outcome, tally: Tally) -> None:
        arm, costs, retests = outcome.arm, self.costs, self.retests
        asked = arm if outcome.asked is None else outcome.asked
        self.unanswered.note_report(
            asked, arm, tally.rounds - outcome.round if outcome.round else 0
        )
        self.rewards.plays[arm] += 1
        if (margin_db := outcome.margin_db) is not None or (
            outcome.asked is None and not outcome.round
        ):
            self.guard.applies = True
        if margin_db is not None and margin_db <= tuned.LOWEST_MARGIN_DB:
            margin_db = None
        self.learn_reward(arm, outcome.reward, 1, margin_db)
        if retests.reward_shortfall:  # Old readings may be shutting out a level that now fits.
            costs.forget(self.ladder, tuned.FORGETTING_IN_DECLINE * retests.reward_shortfall)
        is_retest = 0 < outcome.round == retests.last_round and asked == arm
        if outcome.cost is not None:
            cost, cap = flushed(outcome.cost), flushed(outcome.cap)
            costs.learn(self.ladder, arm, cost, cap, is_retest=is_retest)
            retests.note_cost(arm, fits=outcome.cost <= outcome.cap, is_retest=is_retest)
        elif is_retest:
            retests.note_unmeasured(asked, tally.feedbacks / (tally.measured + 1))
        if not costs.known:
            costs.reports_while_unknown += 1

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
        rewards, guard, ladder, reward = self.rewards, self.guard, self.ladder, flushed(reward)
        if margin_db is not None and self.payoffs is None:
            self.use_link_model()
        readings, gap = at_most(count, tuned.SHORT_MEMORY), at_most(count, tuned.LONGEST_GAP)
        estimator, is_admitted = self.estimator, rewards.admit(reward, readings)
        arrived = not lost and reward > rewards.worst
        if guard.applies and arrived:
            guard.count_arrival(arm)
        elif guard.applies:
            guard.count_losses(arm, gap)
        if isinstance(estimator, RewardCurve):
            if not rewards.readings:
                estimator.restart(ladder, rewards)
            if is_admitted:
                fading = self._fading(arm)
                rewards.learn(arm, reward, readings)
                estimator.learn(ladder, rewards, arm, reward, readings, fading)
        else:
            if not rewards.readings:
                self.payoffs = Payoffs.blank(len(ladder.arms))
            if arrived:
                estimator.learn_heard(ladder, arm, margin_db)
            else:
                estimator.learn_lost(ladder, arm, gap)
            if is_admitted:
                if arrived and self.payoffs:
                    self.payoffs.learn(rewards, arm, reward, guard.arrived)
                rewards.learn(arm, reward, readings)
            if estimator.without_margin >= tuned.MARGINS_WORTH:
                self.use_reward_curve()
        if (target := self.settings.target_reward) is not None:
            rewards.learn_shortfall(target - reward, count)

    def use_link_model(self) -> None:
        level_count = len(self.ladder.arms)
        self.estimator, self.payoffs = LinkModel.blank(level_count), Payoffs.blank(level_count)

    def use_reward_curve(self, noise_variance: float = 0.0, noise_weight: float = 0.0) -> None:
        curve = RewardCurve.blank(len(self.ladder.arms))
        curve.noise_variance, curve.noise_weight = noise_variance, noise_weight
        curve.restart(self.ladder, self.rewards)
        self.estimator, self.payoffs = curve, None

    def _fading(self, arm: int) -> float:
        """A device that does well at a costly level forgets faster, and so tries cheaper ones."""
        costs, rewards = self.costs.mean, self.rewards
        if not self.settings.weighs_cost:
            return tuned.FORGETTING
        cheapest, own = self.prices([min(costs), costs[arm]])
        saving = at_most((own - cheapest) / rewards.span, 1.0)
        doing_well = (1 - rewards.loss) ** tuned.SHORTFALL_POWER
        return tuned.FORGETTING + tuned.FORGETTING_PER_PRICE * saving * doing_well
