"""Runs policies side by side on the same scenario and seeds."""

from collections.abc import Iterable, Mapping

from budgeted_ucb_client import Client, DeviceSettings
from budgeted_ucb_io.terminal import figure, print_table, progress_bar, share
from budgeted_ucb_sim.playing import fleet
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.scenarios import Scenario
from budgeted_ucb_sim.world.scoring import REFERENCES, Score, mean_score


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


def table(
    scenario: Scenario,
    policies: Iterable[str],
    rounds: int,
    seeds: int,
    *,
    datasheet: bool,
    first_seed: int = 0,
) -> dict[str, Entry]:
    costs = scenario.link.mean_costs.tolist() if datasheet else None
    return {
        policy: Entry(
            scenario,
            rounds,
            range(first_seed, first_seed + seeds),
            {"policy": policy, "costs": costs},
        )
        for policy in policies
    }


def scores(entries: Mapping[str, Entry]) -> dict[str, Score]:
    return {policy: mean_score(entry.devices) for policy, entry in entries.items()}


def print_scores(title: str, entries: Mapping[str, Entry]) -> None:
    rows = [
        (name, figure(s.reward), figure(s.cost), f"{s.violations:,.1f}", share(s.share))
        for name, s in scores(entries).items()
    ]
    print_table(title, ("policy", "reward/round", "cost/round", "violations", "share"), rows)


def run(client: Client, entries: Iterable[Entry]) -> None:
    """Served policies all play at once, so that the batches are large."""
    served: list[SimulatedDevice] = []
    for entry in entries:
        if entry.reference is None:
            served += entry.devices
            continue
        for device in entry.devices:
            for arm in entry.reference(device):
                device.transmit(device.scenario.levels[arm])
    with progress_bar(sum(device.rounds for device in served)) as advance:
        fleet.play(fleet.play_round, client, served, advance)
