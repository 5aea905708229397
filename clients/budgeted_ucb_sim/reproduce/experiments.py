"""Which runs the figures need, and the curves that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from budgeted_ucb_client import Client, DeviceSettings
from budgeted_ucb_sim.playing import comparison
from budgeted_ucb_sim.playing.comparison import Entry
from budgeted_ucb_sim.world import scoring
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.links import Floats, Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS

PRINTED = "printed rule"
DEFAULT = "default"
POLICIES: dict[str, DeviceSettings] = {
    DEFAULT: {"policy": "budgeted-ucb"},
    PRINTED: {"policy": "budgeted-ucb-paper"},
    "printed, cost_bonus 0": {"policy": "budgeted-ucb-paper", "policy_options": {"cost_bonus": 0}},
    "virtual-queue": {"policy": "virtual-queue"},
    "ucb1": {"policy": "ucb1"},
    "thompson": {"policy": "thompson"},
    "epsilon-greedy": {"policy": "epsilon-greedy"},
}
RANDOM = ("thompson", "epsilon-greedy")
IGNORING_THE_BUDGET = ("ucb1", *RANDOM)
SCHEDULES = ("random", "linear")
LEVEL_COUNTS = (5, 10, 15, 20, 25, 30)
HORIZON_FACTORS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)
INITIAL_BUDGET = 0.5
PAPER_LEVELS = Radio().level_count


class Setup(NamedTuple):
    policy: str
    schedule: str
    rounds: int
    budget_rounds: int
    level_count: int = PAPER_LEVELS


class Curves(NamedTuple):
    """A value for each round, averaged over the seeds. The first three are cumulative."""

    violations: Floats
    objective: Floats
    regret: Floats
    violation_rate: Floats


class Growth(NamedTuple):
    """A value for each horizon."""

    regret: Floats
    violations: Floats


@dataclass
class Experiments:
    rounds: int
    seeds: int

    def __post_init__(self) -> None:
        self.horizons = [int(self.rounds * factor) for factor in HORIZON_FACTORS]
        self.fixed_budget_rounds = self.horizons[0]
        self.budget = INITIAL_BUDGET * (1 - np.arange(self.rounds) / self.rounds)
        self._entries = {setup: self._entry(setup) for setup in dict.fromkeys(self._setups())}

    def run(self, client: Client) -> None:
        comparison.run(client, self._entries.values())

    def devices(self, policy: str, schedule: str) -> list[SimulatedDevice]:
        return self._entries[self._main(policy, schedule)].devices

    def curves(self, policy: str, schedule: str) -> Curves:
        return self._curves(self._main(policy, schedule))

    def objective_by_level_count(self, policy: str) -> list[float]:
        return [float(self._curves(setup).objective[-1]) for setup in self._scaled(policy)]

    def growth(self, policy: str, *, budget_grows: bool) -> Growth:
        ends = [
            (self._curves(self._grown(policy, horizon, budget_grows)), horizon - 1)
            for horizon in self.horizons
        ]
        return Growth(
            np.array([curves.regret[end] for curves, end in ends]),
            np.array([curves.violations[end] for curves, end in ends]),
        )

    def _setups(self) -> Iterator[Setup]:
        for policy in POLICIES:
            yield from (self._main(policy, schedule) for schedule in SCHEDULES)
            yield from self._scaled(policy)
            for budget_grows in (False, True):
                yield from (self._grown(policy, each, budget_grows) for each in self.horizons)

    def _main(self, policy: str, schedule: str) -> Setup:
        return Setup(policy, schedule, self.rounds, self.rounds)

    def _scaled(self, policy: str) -> list[Setup]:
        return [self._main(policy, "linear")._replace(level_count=k) for k in LEVEL_COUNTS]

    def _grown(self, policy: str, horizon: int, budget_grows: bool) -> Setup:
        """Unless T changes the policy, a shorter horizon is the start of the longest run."""
        if policy in IGNORING_THE_BUDGET:
            return self._main(policy, "random")
        if budget_grows:
            return Setup(policy, "random", horizon, horizon)
        return Setup(policy, "random", self.rounds, self.fixed_budget_rounds)

    def _entry(self, setup: Setup) -> Entry:
        scenario = SCENARIOS[f"paper-{setup.schedule}"](Radio(level_count=setup.level_count))
        settings: DeviceSettings = {
            **POLICIES[setup.policy],
            "initial_budget": INITIAL_BUDGET,
            "budget_rounds": setup.budget_rounds,
        }
        # The link has no noise, so with linear caps only a random policy differs between seeds.
        varies = setup.schedule == "random" or setup.policy in RANDOM
        return Entry(scenario, setup.rounds, range(self.seeds if varies else 1), settings)

    def _curves(self, setup: Setup) -> Curves:
        return Curves(*np.mean([_curves(each) for each in self._entries[setup].devices], axis=0))


def _curves(device: SimulatedDevice) -> Curves:
    violations = np.cumsum(scoring.violated(device), dtype=float)
    reward = np.cumsum(device.rewards)
    optimum = np.cumsum(device.scenario.link.mean_rewards[scoring.fit_cap(device)])
    return Curves(
        violations,
        reward - device.scenario.penalty * violations,
        np.abs(optimum - reward),
        violations / np.arange(1, device.rounds + 1),
    )
