"""A device's running counts."""

from dataclasses import dataclass

from budgeted_ucb.learning.clamping import at_most

RECENT_READINGS = 100


@dataclass(slots=True)
class Tally:
    rounds: int = 0
    feedbacks: int = 0
    measured: int = 0
    violations: int = 0
    expired: int = 0
    open_explores: int = 0
    fallback_run: int = 0
    total_reward: float = 0.0
    total_cost: float = 0.0
    recent_violation_rate: float = 0.0
    last_level: float | None = None
    last_heard_at: float | None = None

    rounds_at_reset: int = 0
    feedbacks_at_reset: int = 0
    measured_at_reset: int = 0
    violations_at_reset: int = 0

    # A window of rewards that drops its older half when full, so a wild one leaves no trace.
    window_count: int = 0
    window_reward: float = 0.0
    newer_half_reward: float = 0.0

    # Kept and explained by attention.py.
    usual_reward: float | None = None
    usual_votes: float = 0.0
    earning_rate: float = 0.0
    dry_run: int = 0
    collapse_evidence: float = 0.0
    collapsed: int = 0
    silent_rounds: int = 0
    silent_expiries: int = 0
    longest_lag: float = 0.0

    lost: int = 0

    # Kept and explained by changes.py.
    decided_level: float | None = None
    reported_level: float | None = None
    changes_spent: float = 0.0

    # The window's sums of squared rewards, and the verdict that target.py draws from them.
    window_squares: float = 0.0
    newer_half_squares: float = 0.0
    below_target: int = 0

    # Kept and explained by silence.py.
    silent_at: float | None = None
    silence_check_at: float | None = None

    excused: int = 0
    heard: int = 0

    # Kept and explained by battery.py.
    battery_ends_at: float | None = None
    battery_short: int = 0
    battery_price: float = 0.0

    @property
    def violation_rate(self) -> float:
        """The paper's v_t, over measured costs only."""
        return self.violations / self.measured if self.measured else 0.0

    @property
    def recent_reward(self) -> float | None:
        return self.window_reward / self.window_count if self.window_count else None

    def count_feedback(self, reward: float, cost: float | None, violated: bool) -> None:
        self.feedbacks += 1
        self.total_reward += reward
        self.count_reward(reward)
        if cost is None:
            return
        self.measured += 1
        self.violations += violated
        self.total_cost += cost
        window = at_most(self.measured - self.measured_at_reset, RECENT_READINGS)
        self.recent_violation_rate += (violated - self.recent_violation_rate) / window

    def count_reward(self, reward: float, times: int = 1) -> None:
        half = RECENT_READINGS // 2
        if times > 2 * RECENT_READINGS:  # Once the window holds nothing else, each half repeats.
            times = RECENT_READINGS + times % half
        while times:
            taken = at_most(times, half - self.window_count % half)
            times -= taken
            self.window_count += taken
            self.window_reward += (gain := reward * taken)
            self.window_squares += reward * gain
            if self.window_count > half:
                self.newer_half_reward += gain
                self.newer_half_squares += reward * gain
            if self.window_count >= RECENT_READINGS:
                self.window_count, self.window_reward = half, self.newer_half_reward
                self.window_squares = self.newer_half_squares
                self.newer_half_reward = self.newer_half_squares = 0.0

    def after_reset(self) -> "Tally":
        """What happened stays counted, and every judgement of the device starts afresh."""
        return Tally(
            rounds=self.rounds,
            feedbacks=self.feedbacks,
            measured=self.measured,
            violations=self.violations,
            expired=self.expired,
            total_reward=self.total_reward,
            total_cost=self.total_cost,
            last_level=self.last_level,
            last_heard_at=self.last_heard_at,
            lost=self.lost,
            excused=self.excused,
            heard=self.heard,
            decided_level=self.decided_level,
            reported_level=self.reported_level,
            changes_spent=self.changes_spent,
            rounds_at_reset=self.rounds,
            feedbacks_at_reset=self.feedbacks,
            measured_at_reset=self.measured,
            violations_at_reset=self.violations,
        )

    def for_policy(self) -> "Tally":
        """The counts that a policy may use, as if the device were registered at its last reset."""
        if not self.rounds_at_reset:
            return self
        return Tally(
            rounds=self.rounds - self.rounds_at_reset,
            feedbacks=self.feedbacks - self.feedbacks_at_reset,
            measured=self.measured - self.measured_at_reset,
            violations=self.violations - self.violations_at_reset,
            open_explores=self.open_explores,
            fallback_run=self.fallback_run,
            recent_violation_rate=self.recent_violation_rate,
            battery_price=self.battery_price,
        )
