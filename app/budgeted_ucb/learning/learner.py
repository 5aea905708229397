"""One device's learner: its policy and its counts, kept in step.

>>> learner = Learner(DeviceSettings(levels=(0.1, 0.5, 1.0)), seed=1)
>>> for _ in range(20):
...     decision = learner.decide(cap=0.6)
...     _ = learner.feedback(decision, reward=decision.level, cost=decision.level)
>>> decision.level, decision.mode
(0.5, 'safe')
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple, Protocol

from budgeted_ucb.learning import attention, changes, packing, target
from budgeted_ucb.learning.attention import Attention
from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.policy import Mode, Outcome, Policy, Question
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

# A device that is heard above its decision after this many losses has climbed there by itself, so
# they belong to the level that was decided.
BACK_OFF_LOSSES = 16
_battery_of = attrgetter("battery_capacity", "idle_cost_per_day", "battery_until")


class Decision(NamedTuple):
    round: int
    cap: float
    level: float
    mode: Mode
    expected_cost: float | None


class OpenDecision(Protocol):
    """The part of a decision that must be kept until it is closed."""

    @property
    def round(self) -> int: ...
    @property
    def cap(self) -> float: ...
    @property
    def level(self) -> float: ...
    @property
    def mode(self) -> Mode: ...


class Learner:
    __slots__ = ("_policy", "seed", "settings", "tally")

    def __init__(
        self,
        settings: DeviceSettings,
        seed: int,
        tally: Tally | None = None,
        state: bytes | None = None,
    ) -> None:
        self.settings = settings
        self.seed = seed
        self.tally = tally or Tally()
        self._policy: Policy | bytes = (
            POLICIES[settings.policy].new(settings)
            if state is None
            else packing.checked(settings, state)
        )

    @property
    def policy(self) -> Policy:
        """Unpacked when first needed, since the counts alone answer many questions."""
        if isinstance(self._policy, bytes):
            self._policy = packing.unpack(self.settings, self._policy)
        return self._policy

    def state(self) -> bytes:
        """Packs the policy away, so one that was handed out earlier must not be used again."""
        if not isinstance(self._policy, bytes):
            self._policy = packing.pack(self._policy)
        return self._policy

    @property
    def budget(self) -> float:
        """δ_t of the next decision."""
        return self.settings.budget(self.tally.rounds - self.tally.rounds_at_reset + 1)

    @property
    def attention(self) -> Attention | None:
        return attention.reason(self.tally, self.settings.risk, self.budget)

    @property
    def needs_attention(self) -> bool:
        return self.attention is not None

    def after_reset(self) -> "Learner":
        """One that knows nothing. Its policy counts rounds from 1 again, with a whole budget."""
        return Learner(self.settings, self.seed, self.tally.after_reset())

    def question(self, cap: float, arms: Sequence[int] | None = None) -> Question:
        arms = arms or range(len(self.settings.levels))
        tally = self.tally.for_policy()
        staying = changes.staying(self.tally, self.settings, arms)
        tokens = changes.tokens(self.tally, self.settings)
        question = Question(tally.rounds + 1, cap, arms, tally, self.seed, staying, tokens)
        if tokens < 1:
            question.arms = changes.free_arms(self.policy, question)
        return question

    def decide(self, cap: float, arms: Sequence[int] | None = None) -> Decision:
        policy, tally = self.policy, self.tally
        question = self.question(cap, arms)
        arm, mode = policy.decide(question)
        changes.note_decision(tally, policy, question, arm)
        tally.rounds += 1
        tally.open_explores += mode == "explore"
        tally.fallback_run = tally.fallback_run + 1 if mode == "fallback" else 0
        attention.note_decision(tally)
        level = self.settings.levels[arm]
        tally.last_level = float(level)
        return Decision(tally.rounds, cap, level, mode, policy.expected_cost(arm))

    def feedback(
        self,
        decision: OpenDecision,
        reward: float,
        cost: float | None,
        level: float | None = None,
        margin_db: float | None = None,
        lost: int = 0,
        excused: int = 0,
    ) -> bool:
        """Credit `level`, by default the one decided, and say whether the cap was exceeded."""
        return self.feedback_report(decision, Report(reward, cost, level, margin_db, lost, excused))

    def feedback_report(self, decision: OpenDecision, report: Report) -> bool:
        """`feedback`, with the report in one piece."""
        tally, level, cost = self.tally, report.level, report.cost
        policy_round = self._close(decision)
        violated = cost is not None and cost > decision.cap
        used = decision.level if level is None else level
        asked = self.settings.arm_of(decision.level)
        arm = asked if used == decision.level else self.settings.arm_of(used)
        if report.lost:
            backed_off = report.lost >= BACK_OFF_LOSSES and used > decision.level
            self._lose(asked if backed_off else arm, report.lost)
        tally.count_feedback(report.reward, cost, violated)
        attention.note_report(tally, self.settings, decision.round, report.reward)
        # A late report that only confirms its decision is older news than the latest decision.
        if used != decision.level or decision.round == tally.rounds:
            tally.last_level = float(used)
        changes.note_report(tally, used, named=level is not None)
        self._learn(policy_round, asked, arm, decision.cap, report)
        return violated

    def observe(
        self,
        level: float,
        cap: float,
        reward: float,
        cost: float | None,
        margin_db: float | None = None,
        lost: int = 0,
        excused: int = 0,
    ) -> None:
        """Learn from a packet that answers no decision. It is no feedback, and no violation."""
        self.observe_report(level, cap, Report(reward, cost, level, margin_db, lost, excused))

    def observe_report(self, level: float, cap: float, report: Report) -> None:
        """`observe`, with the report in one piece."""
        tally, arm = self.tally, self.settings.arm_of(level)
        if report.lost:
            self._lose(arm, report.lost)
        tally.count_reward(report.reward)
        attention.note_report(tally, self.settings, tally.rounds, report.reward)
        tally.last_level = float(level)
        changes.note_report(tally, level, named=True)
        self._learn(0, None, arm, cap, report)

    def expire(self, decision: OpenDecision) -> None:
        self._close(decision)
        self.tally.expired += 1
        attention.note_expiry(self.tally, decision.round)
        if (reward := self.settings.missing_reward) is not None:
            self.tally.count_reward(reward)
            target.judge(self.tally, self.settings)
            if (arm := self.settings.arm_of(decision.level)) is not None:
                self.policy.learn_reward(arm, reward)

    def reconfigure(self, settings: DeviceSettings) -> None:
        """Take new settings of the same policy, keeping what is known of the levels that remain."""
        old_arms = [self.settings.arm_of(level) for level in settings.levels]
        if settings.target_reward != self.settings.target_reward:
            self.tally.below_target = 0
            target.judge(self.tally, settings)
        if _battery_of(settings) != _battery_of(self.settings):
            self.tally.battery_price = 0.0
        self.settings, self._policy = settings, self.policy.reconfigured(settings, old_arms)

    def _learn(
        self, round_number: int, asked: int | None, arm: int | None, cap: float, report: Report
    ) -> None:
        self.tally.heard += 1
        self.tally.excused += report.excused
        if arm is not None:
            reward, cost, margin_db = report.reward, report.cost, report.margin_db
            outcome = Outcome(round_number, asked, arm, cap, reward, cost, margin_db, report)
            self.policy.learn(outcome, self.tally.for_policy())

    def _lose(self, arm: int | None, count: int) -> None:
        reward = self.settings.missing_reward or 0.0
        self.tally.lost += count
        self.tally.count_reward(reward, count)
        attention.note_lost(self.tally, count)
        if arm is not None:
            self.policy.learn_lost(arm, reward, count)

    def _close(self, decision: OpenDecision) -> int:
        """Returns its round as the policy counts them, which is 0 for any before a reset."""
        policy_round = at_least(decision.round - self.tally.rounds_at_reset, 0)
        self.tally.open_explores -= policy_round > 0 and decision.mode == "explore"
        return policy_round
