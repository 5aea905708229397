"""What a device's owner chose when registering it."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from math import isclose
from statistics import NormalDist

DEFAULT_POLICY = "budgeted-ucb"

# Firmware sends 32-bit floats, which keep about seven digits.
LEVEL_TOLERANCE = 1e-6


def same_level(first: float, second: float) -> bool:
    return isclose(first, second, rel_tol=LEVEL_TOLERANCE)


@dataclass(frozen=True, slots=True)
class DeviceSettings:
    """`levels` ascend, and an *arm* is an index into them and into `costs`, which need not."""

    levels: tuple[float, ...]
    costs: tuple[float, ...] | None = None
    policy: str = DEFAULT_POLICY
    initial_budget: float = 0.5
    budget_rounds: int = 2000
    risk: float = 0.05
    cost_weight: float = 0.0
    feedback_timeout_s: float = 604_800.0
    missing_reward: float | None = None
    policy_options: Mapping[str, float] = field(default_factory=dict)
    rounds_per_change: int = 1
    target_reward: float | None = None
    report_interval_s: float | None = None
    level_names: tuple[str, ...] | None = None
    cost_unit: str | None = None
    strengths_db: tuple[float, ...] | None = None
    transmissions: tuple[int, ...] | None = None
    doubling_price: float = 0.0
    battery_capacity: float | None = None
    idle_cost_per_day: float = 0.0
    battery_until: str | None = None

    @property
    def margin(self) -> float:
        """How many standard deviations under the cap a cost must be to be `safe`."""
        return -NormalDist().inv_cdf(self.risk)

    @property
    def weighs_cost(self) -> bool:
        return bool(self.cost_weight or self.doubling_price) or self.target_reward is not None

    def budget(self, round_number: int) -> float:
        """The paper's δ_t: the violation rate allowed in this round."""
        return max(0.0, self.initial_budget * (1 - (round_number - 1) / self.budget_rounds))

    def arm_of(self, level: float) -> int | None:
        """The arm nearest to `level`, if it is within the tolerance."""
        levels = self.levels
        arm = bisect_left(levels, level)
        if arm < len(levels) and levels[arm] == level:
            return arm
        if arm == len(levels) or (arm > 0 and level - levels[arm - 1] < levels[arm] - level):
            arm -= 1
        return arm if same_level(levels[arm], level) else None


SETTING_NAMES = tuple(each.name for each in fields(DeviceSettings))
