"""The demo's devices: healthy ones of every scenario, and five that need attention."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from random import Random

import numpy as np

from budgeted_ucb_client import DeviceSettings
from budgeted_ucb_sim.world import caps
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.links import ModelledLink, Radio, Throughput
from budgeted_ucb_sim.world.scenarios import SCENARIOS, Scenario
from budgeted_ucb_sim.world.uplink.radio import Packet, Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import generate

# Each device's scenario starts over after this many rounds; its learner carries on.
LAP_ROUNDS = 600
ROUNDS_BEFORE_BREAKING = 40
CAMERAS = {
    "paper-random": "Gate camera",
    "paper-linear": "Yard camera",
    "fading": "Dock camera",
    "ageing": "Roof camera",
    "peak": "Silo camera",
    "moving-peak": "Crane camera",
}
# With their targets. Not radio-moved: carried out of range, it is rightly flagged.
SENSORS = {
    "radio-steady": ("Cold store sensor", 0.95),
    "radio-fades": ("Orchard soil sensor", 0.9),
    "radio-bursts": ("Barn door sensor", 0.7),
}

Member = SimulatedDevice | UplinkRadio


class _BreakingAntenna(Throughput):
    """Works at first, and then delivers nothing, in this lap or any other."""

    def __init__(self, radio: Radio) -> None:
        super().__init__(radio, fading=True)
        self._sent = count()

    def draw(self, arm: int, random: Random) -> float:
        return super().draw(arm, random) if next(self._sent) < ROUNDS_BEFORE_BREAKING else 0.0


class _DyingRadio(UplinkRadio):
    """Works at first, and then sends nothing."""

    def send_until_heard(self) -> Packet | None:
        return super().send_until_heard() if len(self.arms) < ROUNDS_BEFORE_BREAKING else None


def demo_fleet(device_count: int, report_interval_s: float) -> dict[str, Member]:
    """Ids are fixed, so a restart carries on with the same devices."""
    members = islice(_members(report_interval_s), device_count)
    return {f"demo-{device_id}": member for device_id, member in members}


def _members(report_interval_s: float) -> Iterator[tuple[str, Member]]:
    # A camera sends for 1 ms, and a sensor for 0.3 s at 3.3 V. So W and mA both read as mJ.
    common: DeviceSettings = {"cost_unit": "mJ", "report_interval_s": report_interval_s}
    seeds, radio, transmitter = count(), Radio(), Transmitter()

    def camera(name: str, scenario: Scenario, policy: str = "budgeted-ucb") -> Member:
        labels = [f"{level:g} W" for level in scenario.levels]
        own: DeviceSettings = {"name": name, "group": "depot", "level_names": labels}
        return SimulatedDevice(
            scenario, LAP_ROUNDS, next(seeds), {**common, **own, "policy": policy}
        )

    def sensor(name: str, target: float, scenario: str, kind: type[UplinkRadio]) -> UplinkRadio:
        labels = [f"{level:g} dBm" for level in transmitter.levels]
        own: DeviceSettings = {"name": name, "group": "farm", "level_names": labels}
        margins_db = generate(scenario, next(seeds), LAP_ROUNDS)
        return kind(transmitter, margins_db, {**common, **own, "target_reward": target})

    def unhealthy() -> Iterator[tuple[str, Member]]:
        yield "dead-sensor", sensor("Well level sensor", 0.95, "radio-steady", _DyingRadio)
        jammed = sensor("Pump house sensor", 0.95, "radio-steady", UplinkRadio)
        jammed.margins_db[np.random.default_rng(0).random(LAP_ROUNDS) < 0.4] = np.nan
        yield "jammed-sensor", jammed
        fading = SCENARIOS["fading"](radio)
        flat = replace(fading, caps=caps.uniform(0.05, 0.1))
        broken = replace(fading, link=ModelledLink(_BreakingAntenna(radio), fading.link.mean_costs))
        yield "ucb1", camera("Fence camera", SCENARIOS["paper-random"](radio), "ucb1")
        yield "flat-battery", camera("Car park camera", flat)
        yield "broken-antenna", camera("Mast camera", broken)

    for number in count(1):
        for scenario, (name, target) in SENSORS.items():
            yield f"{scenario}-{number}", sensor(f"{name} {number}", target, scenario, UplinkRadio)
        if number == 1:
            yield from unhealthy()
        for scenario, name in CAMERAS.items():
            yield f"{scenario}-{number}", camera(f"{name} {number}", SCENARIOS[scenario](radio))
