"""A device's running counts."""

from dataclasses import dataclass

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

    @property
    def violation_rate(self) -> float:
        """The paper's v_t, over measured costs only."""
        return self.violations / self.measured if self.measured else 0.0

    def count_feedback(self, reward: float, cost: float | None, violated: bool) -> None:
        self.feedbacks += 1
        self.total_reward += reward
        if cost is None:
            return
        self.measured += 1
        self.violations += violated
        self.total_cost += cost
        window = min(self.measured, RECENT_READINGS)
        self.recent_violation_rate += (violated - self.recent_violation_rate) / window
