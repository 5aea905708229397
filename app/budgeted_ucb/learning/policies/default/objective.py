"""What a reward and a cost are worth together: by `cost_weight`, or else by `target_reward`."""

from dataclasses import dataclass
from math import inf, log

from budgeted_ucb.learning.clamping import clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE
from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings


@dataclass(slots=True)
class Objective(Record):
    """A level is worth the lesser of its reward and the aim, less the price of its cost."""

    aim_offset: float
    """In spans. It integrates the shortfall, and so corrects a bias in the estimates."""

    def aim(self, settings: DeviceSettings, span: float) -> float:
        target = settings.target_reward
        return inf if target is None else target + self.aim_offset * span

    def restart(self) -> None:
        self.aim_offset = 0.0

    def learn(self, shortfall: float, count: int) -> None:
        """`count` packets each earned this many spans less than the target."""
        step = count * clamp(shortfall, -1.0, 1.0) / tuned.TARGET_MEMORY
        self.aim_offset = clamp(self.aim_offset + step, *tuned.AIM_RANGE)


def saving(settings: DeviceSettings, cost: float, least: float, span: float) -> float:
    """In spans: how much lower the price of `least` is than that of `cost`."""
    if settings.target_reward is None:
        return settings.cost_weight * (cost - least) / span
    return prices(settings, [least, cost], inf, 1.0)[1]


def prices(settings: DeviceSettings, costs: list[float], cap: float, span: float) -> list[float]:
    """In units of reward. A cost over the cap is priced as if it fitted, as a retest may show."""
    if settings.target_reward is None:
        weight = settings.cost_weight
        return [weight * (cost if cost < cap else cap) for cost in costs]
    costs = [cost if cost < cap else cap for cost in costs]
    least, price = min(costs), tuned.ENERGY_PRICE * span
    base = max(least, (max(costs) - least) / tuned.WIDEST_COST_RATIO, NEGLIGIBLE)
    return [price * log(1 + (cost - least) / base) for cost in costs]
