"""Runs policies side by side on the same scenario and seeds."""

from collections.abc import Iterable

from budgeted_ucb_client import Client, DeviceSettings
from budgeted_ucb_sim import fleet
from budgeted_ucb_sim.devices import SimulatedDevice
from budgeted_ucb_sim.scenarios import Scenario
from budgeted_ucb_sim.scoring import REFERENCES
from budgeted_ucb_sim.terminal import progress_bar


class Entry:
    """One policy's runs, one for each seed. The policy is a served one, or a reference."""

    def __init__(
        self,
        scenario: Scenario,
        rounds: int,
        seeds: Iterable[int],
        settings: DeviceSettings,
    ) -> None:
        self.reference = REFERENCES.get(settings.get("policy", ""))
        self.devices = [SimulatedDevice(scenario, rounds, seed, settings) for seed in seeds]


def run(client: Client, entries: Iterable[Entry]) -> None:
    """Served policies all play at once, so that each round is one batch."""
    served: list[SimulatedDevice] = []
    for entry in entries:
        if entry.reference is None:
            served += entry.devices
            continue
        for device in entry.devices:
            for arm in entry.reference(device):
                device.transmit(device.scenario.levels[arm])
    with progress_bar(sum(device.rounds for device in served)) as advance:
        fleet.play(client, served, advance)
