"""A mixed fleet that keeps playing at a steady pace, for someone to watch."""

import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count, islice
from random import Random

from budgeted_ucb_client import ApiError, Client, DeviceSettings, TransportError
from budgeted_ucb_sim.playing import fleet, uplinks
from budgeted_ucb_sim.world import caps
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.links import ModelledLink, Radio, Throughput
from budgeted_ucb_sim.world.scenarios import SCENARIOS, Scenario
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import generate

# Each device's scenario starts over after this many rounds; its learner carries on.
LAP_ROUNDS = 600
REPORT_EVERY_S = 10
HEALTHY_SCENARIOS = ("paper-random", "paper-linear", "fading", "ageing", "peak", "moving-peak")
# Not the moved one: carried out of range, it loses 64 packets in a row, and is rightly flagged.
HEALTHY_RADIOS = ("radio-steady", "radio-fades", "radio-bursts")
ANTENNA_LASTS_ROUNDS = 40

Member = SimulatedDevice | UplinkRadio


class _BreakingAntenna(Throughput):
    """Works at first, and then delivers nothing, in this lap or any other."""

    def __init__(self, radio: Radio) -> None:
        super().__init__(radio, fading=True)
        self._sent = count()

    def draw(self, arm: int, random: Random) -> float:
        return super().draw(arm, random) if next(self._sent) < ANTENNA_LASTS_ROUNDS else 0.0


def _members() -> Iterator[tuple[str, Member]]:
    """The healthy scenarios in turn under the default policy, and three that need attention."""
    seeds = count()

    def device(scenario: Scenario, settings: DeviceSettings | None = None) -> SimulatedDevice:
        return SimulatedDevice(scenario, LAP_ROUNDS, next(seeds), settings)

    radio = Radio()
    scenarios = {name: SCENARIOS[name](radio) for name in HEALTHY_SCENARIOS}
    fading = scenarios["fading"]
    broken = ModelledLink(_BreakingAntenna(radio), fading.link.mean_costs)
    for number in count(1):
        for name, scenario in scenarios.items():
            yield f"{name}-{number}", device(scenario)
        if number == 1:
            yield "ucb1", device(scenarios["paper-random"], {"policy": "ucb1"})
            yield "flat-battery", device(replace(fading, caps=caps.uniform(0.05, 0.1)))
            yield "broken-antenna", device(replace(fading, link=broken))
        for name in HEALTHY_RADIOS:
            margins_db = generate(name, next(seeds), LAP_ROUNDS)
            yield f"{name}-{number}", UplinkRadio(Transmitter(), margins_db)


def demo_fleet(device_count: int) -> dict[str, Member]:
    """Names are fixed, so a restart carries on with the same devices."""
    return {f"demo-{name}": member for name, member in islice(_members(), device_count)}


def play_round(client: Client, members: Mapping[str, Member]) -> None:
    for member in members.values():
        if member.finished:
            member.start_again()
    fleet.play_round(client, {n: m for n, m in members.items() if isinstance(m, SimulatedDevice)})
    uplinks.play_round(client, {n: m for n, m in members.items() if isinstance(m, UplinkRadio)})


def run(client: Client, device_count: int, rounds_a_second: float) -> None:
    """Runs until interrupted."""
    devices = demo_fleet(device_count)
    registrations = [device.registration(name) for name, device in devices.items()]
    fleet.register(client, registrations)
    print(f"{device_count} simulated devices are playing. Ctrl-C stops them.", flush=True)
    played, is_registered = 0, True
    reported_at = time.monotonic()
    while True:
        started_at = time.monotonic()
        try:
            if not is_registered:
                fleet.register(client, registrations)
                is_registered = True
            play_round(client, devices)
            played += len(devices)
        except (ApiError, TransportError) as error:
            # People restart the service and delete devices to see what happens.
            print(f"Carrying on after: {error}", file=sys.stderr)
            is_registered = False
        if started_at - reported_at >= REPORT_EVERY_S:
            print(f"{played:,} decisions so far", flush=True)
            reported_at = started_at
        time.sleep(max(0.0, started_at + 1 / rounds_a_second - time.monotonic()))
