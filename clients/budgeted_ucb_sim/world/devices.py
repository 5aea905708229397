"""A simulated device, and the record of what it did."""

from functools import cached_property
from random import Random

from budgeted_ucb_client import DeviceItem, DeviceSettings
from budgeted_ucb_sim.world.links import Link
from budgeted_ucb_sim.world.scenarios import Scenario


class SimulatedDevice:
    """One run of a scenario. The seed fixes its caps and its link's draws."""

    def __init__(
        self, scenario: Scenario, rounds: int, seed: int, settings: DeviceSettings | None = None
    ) -> None:
        self.scenario = scenario
        self.rounds = rounds
        self.caps = scenario.caps(rounds, seed)
        self._settings: DeviceSettings = {"seed": seed, "cost_weight": scenario.cost_weight}
        self._settings.update(settings or {})
        self._random = Random(seed)
        self._arm_of = {level: arm for arm, level in enumerate(scenario.levels)}
        self.arms: list[int] = []
        self.rewards: list[float] = []
        self.costs: list[float] = []

    def registration(self, device_id: str) -> DeviceItem:
        return {"device_id": device_id, "levels": self.scenario.levels, **self._settings}

    @property
    def finished(self) -> bool:
        return len(self.arms) == self.rounds

    @property
    def cap(self) -> float:
        return float(self.caps[len(self.arms)])

    @cached_property
    def phases(self) -> list[tuple[slice, Link]]:
        """Which link holds in which rounds."""
        first, later = self.scenario.link, self.scenario.later_link
        half = self.rounds // 2
        return [(slice(0, half), first), (slice(half, self.rounds), later or first)]

    def transmit(self, level: float) -> tuple[float, float]:
        """Play the next round, and return its reward and cost."""
        (early, first), (_, later) = self.phases
        link = first if len(self.arms) < early.stop else later
        arm = self._arm_of[level]
        reward, cost = link.transmit(arm, self._random)
        self.arms.append(arm)
        self.rewards.append(reward)
        self.costs.append(cost)
        return reward, cost

    def start_again(self) -> None:
        self.arms, self.rewards, self.costs = [], [], []
