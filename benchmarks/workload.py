"""A fleet on the `fading` link, and the requests that its gateways would send."""

import json
from random import Random

from benchmarks import large_fleet
from budgeted_ucb_client import Client, DecideItem, Decision, DeviceItem, FeedbackItem
from budgeted_ucb_sim.playing import fleet
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS
from tests.support.service import Service

SCENARIO = SCENARIOS["fading"](Radio())
ORIGINALS = 50
LOGGED = 10
DRAWS = 2000


class Workload:
    def __init__(self, service: Service, device_count: int) -> None:
        self._service = service
        self._random = Random(0)
        self._names = [f"bench-{number}" for number in range(device_count)]

    def register(self) -> None:
        with self._client() as client:
            fleet.register(client, _registrations(self._names))

    def train(self, rounds: int) -> None:
        """Plays a few devices, and makes the rest as copies of them."""
        names = self._names[:ORIGINALS]
        with self._client() as client:
            fleet.register(client, _registrations(names))
            for _ in range(rounds):
                decisions = fleet.in_batches(client.decide_batch, self._decides(names))
                fleet.in_batches(client.feedback_batch, list(map(self._feedback, decisions)))
        url = self._service.database_url
        large_fleet.fill(url, self._names[ORIGINALS:], large_fleet.originals(url, LOGGED))

    def open_decisions(self) -> None:
        """Each device's first call has no outcome to report, so it is made before the timing."""
        for start in range(0, len(self._names), fleet.BATCH):
            items = self._decides(self._names[start : start + fleet.BATCH])
            self._service.http.post("/decide/batch", json={"items": items}).raise_for_status()

    def plain_bodies(self, turns: int, batch: int) -> list[str]:
        """Every device takes its turn, in a random order, so none is asked twice in a batch."""
        items = self._decides(self._random.sample(self._names, len(self._names)) * turns)
        if batch == 1:
            return list(map(json.dumps, items))
        return [json.dumps({"items": items[at : at + batch]}) for at in range(0, len(items), batch)]

    def _client(self) -> Client:
        return Client(self._service.url, timeout_s=60)

    def _decides(self, names: list[str]) -> list[DecideItem]:
        caps = SCENARIO.caps(len(names), self._random.getrandbits(32)).tolist()
        return [{"device_id": name, "cap": cap} for name, cap in zip(names, caps, strict=True)]

    def _feedback(self, decision: Decision) -> FeedbackItem:
        reward, cost = SCENARIO.link.transmit(SCENARIO.levels.index(decision.level), self._random)
        return {"decision_id": decision.decision_id, "reward": reward, "cost": cost}


def draws() -> list[str]:
    """Caps, and outcomes at each level, for rounds.lua to pick from."""
    random = Random(0)
    lines = [f"cap {cap}" for cap in SCENARIO.caps(DRAWS, 0).tolist()]
    for arm, level in enumerate(SCENARIO.levels):
        for _ in range(DRAWS):
            reward, cost = SCENARIO.link.transmit(arm, random)
            lines.append(f'outcome {level} {{"reward":{reward},"cost":{cost}}}')
    return lines


def _registrations(names: list[str]) -> list[DeviceItem]:
    """No decision may expire while the large fleet waits for its turn."""
    return [
        DeviceItem(device_id=name, levels=SCENARIO.levels, feedback_timeout_s=86_400)
        for name in names
    ]
