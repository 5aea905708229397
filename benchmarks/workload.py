"""A fleet on one kind of link, and the requests that its gateways would send."""

import json
from random import Random

from benchmarks import large_fleet
from benchmarks.links import PLAIN, Link
from budgeted_ucb_client import Client, DecideItem, Decision, DeviceItem, FeedbackItem
from budgeted_ucb_sim.playing import fleet
from tests.support.service import Service

ORIGINALS = 50
LOGGED = 10
DRAWS = 2000


class Workload:
    def __init__(self, service: Service, device_count: int, link: Link = PLAIN) -> None:
        self._service, self._link = service, link
        self._random = Random(0)
        self._names = [f"bench-{number}" for number in range(device_count)]

    def register(self) -> None:
        with self._client() as client:
            fleet.register(client, self._registrations(self._names))

    def train(self, rounds: int) -> None:
        """Plays a few devices, and makes the rest as copies of them."""
        names = self._names[:ORIGINALS]
        with self._client() as client:
            fleet.register(client, self._registrations(names))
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
        caps = self._link.caps(len(names), self._random.getrandbits(32))
        return [{"device_id": name, "cap": cap} for name, cap in zip(names, caps, strict=True)]

    def _feedback(self, decision: Decision) -> FeedbackItem:
        report = self._link.report(decision.level, self._random)
        return {"decision_id": decision.decision_id, **report}

    def _registrations(self, names: list[str]) -> list[DeviceItem]:
        """No decision may expire while the large fleet waits for its turn."""
        levels, settings = self._link.levels, self._link.settings
        return [
            {"device_id": name, "levels": levels, "feedback_timeout_s": 86_400, **settings}
            for name in names
        ]


def draws(link: Link) -> list[str]:
    """Caps, and outcomes at each level, for rounds.lua to pick from."""
    random = Random(0)
    lines = [f"cap {cap}" for cap in link.caps(DRAWS, 0)]
    for level in link.levels:
        reports = (link.report(level, random) for _ in range(DRAWS))
        lines += [f"outcome {level} {json.dumps(each, separators=(',', ':'))}" for each in reports]
    return lines
