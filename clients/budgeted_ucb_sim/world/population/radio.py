"""A radio that sends packets through its mishaps, and the record of what truly happened."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from budgeted_ucb_client import DeviceItem, DeviceSettings
from budgeted_ucb_sim.world.population.conditions import Conditions, Mishap


class Packet(NamedTuple):
    """The truth, which the radio's report may not tell."""

    step: int
    delivered: bool
    cost: float
    over: bool


class PacketRadio:
    def __init__(
        self,
        usual: Conditions,
        mishaps: Sequence[Mishap],
        rounds: int,
        seed: int,
        settings: DeviceSettings | None = None,
    ) -> None:
        self.usual = usual
        self.mishaps = mishaps
        self.rounds = rounds
        self.seed = seed
        self.settings: DeviceSettings = {"seed": seed}
        self.settings.update(settings or {})
        self.packets: list[Packet] = []
        self._random = Random(f"packets {seed}")
        self._unmetered = 0.0
        self._conditions: dict[tuple[bool, ...], Conditions] = {}

    def registration(self, device_id: str) -> DeviceItem:
        return {"device_id": device_id, "levels": list(self.usual.powers_dbm), **self.settings}

    def conditions(self, round_index: int) -> Conditions:
        active = tuple(round_index in mishap.rounds for mishap in self.mishaps)
        if active not in self._conditions:
            conditions = self.usual
            for mishap in self.mishaps:
                if round_index in mishap.rounds:
                    conditions = replace(conditions, **mishap.changes)
            self._conditions[active] = conditions
        return self._conditions[active]

    @property
    def now(self) -> Conditions:
        return self.conditions(len(self.packets))

    @property
    def finished(self) -> bool:
        return len(self.packets) == self.rounds

    @property
    def cap(self) -> float:
        return self.now.cap

    def transmit(self, level: float) -> tuple[float, float | None]:
        """Play the next round, and return the reward and the cost that the radio reports."""
        now = self.now
        step = now.step_of(level)
        cost, delivered = 0.0, False
        for _ in range(now.tries):
            cost += now.draws[step] * now.airtime * self._random.gauss(1, now.cost_noise)
            if delivered := self._random.random() < now.chance(step):
                break
        measured = len(self.packets) % now.measure_every == 0 and (delivered or now.costs_when_lost)
        self.packets.append(Packet(step, delivered, cost, cost > now.cap))
        reward = float(delivered) if now.reward_reads is None else now.reward_reads
        reading = self._meter(cost, now)
        return reward, reading if measured else None

    def _meter(self, cost: float, now: Conditions) -> float:
        if now.tick is not None:
            ticks, self._unmetered = divmod(self._unmetered + cost, now.tick)
            cost = ticks * now.tick
        return cost if now.cost_reads is None else now.cost_reads

    def worths(self, round_index: int) -> list[float]:
        """Each step's expected delivery − weighted cost − overspends."""
        weight = self.settings.get("cost_weight", 0.0)
        prospects = self.conditions(round_index).prospects
        return [delivery - weight * cost - over for delivery, cost, over in prospects]
