"""Gateways that share devices, retry until answered, and remember all that was acknowledged."""

import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count
from random import Random

import pytest

from budgeted_ucb_client import ApiError, Client, TransportError
from tests.support.api import LEVELS, every_page, ok
from tests.support.machine import wait_until

NAMES = [f"crowd-{number}" for number in range(6)]
BATCH_SIZES = (1, 1, 1, 5, 20, 20)
MOST_ROUNDS = 20_000


class Crowd:
    """Each try goes to one of `services` at random. A gateway rests `pause_s` between rounds."""

    def __init__(
        self, *services, api_key=None, batch_sizes=BATCH_SIZES, pause_s=0, most_rounds=MOST_ROUNDS
    ):
        self._batch_sizes, self._pause_s, self._most_rounds = batch_sizes, pause_s, most_rounds
        self._stack = ExitStack()
        self._clients = [
            self._stack.enter_context(Client(s.url, api_key=api_key, retries=0)) for s in services
        ]
        self._stopping = threading.Event()
        self.played = []
        self.failures = []
        for name in NAMES:
            self._clients[0].register(name, LEVELS)

    def __enter__(self):
        pool = self._stack.enter_context(ThreadPoolExecutor(len(self._batch_sizes)))
        self._gateways = [pool.submit(self._run, *each) for each in enumerate(self._batch_sizes)]
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._stack.close()
        for gateway in self._gateways:
            gateway.result()

    def let_play(self, rounds=150):
        goal = len(self.played) + rounds
        wait_until(
            lambda: len(self.played) >= goal or any(gateway.done() for gateway in self._gateways),
            "the gateways to get on",
        )

    def assert_stored_exactly(self, http, earlier_decisions=0):
        by_device = defaultdict(list)
        for decision, report in self.played:
            row = (decision.round, decision.decision_id, decision.level, decision.cap)
            by_device[decision.device_id].append((*row, report["reward"], report["cost"]))
        fields = ("round", "decision_id", "level", "cap", "reward", "cost")
        for name in NAMES:
            rows = sorted(by_device[name])
            assert [row[0] for row in rows] == list(range(1, len(rows) + 1))
            log = every_page(http, f"/devices/{name}/decisions", limit=1000)
            assert [tuple(entry[field] for field in fields) for entry in log] == rows
            device = ok(http.get(f"/devices/{name}"))
            assert device["rounds"] == device["feedbacks"] == len(rows)
            assert sum(arm["plays"] for arm in device["arms"]) == len(rows)
            assert device["violations"] == sum(cost > cap for *_, cap, _, cost in rows)
            assert device["total_reward"] == pytest.approx(sum(row[4] for row in rows))
        assert ok(http.get("/fleet"))["decisions"] == earlier_decisions + len(self.played)

    def _run(self, seed, size):
        random, serial = Random(seed), count()
        while not self._stopping.wait(self._pause_s) and len(self.played) < self._most_rounds:
            questions = [
                {
                    "device_id": random.choice(NAMES),
                    "cap": random.uniform(0.1, 1.1),
                    "request_id": f"{seed}-{next(serial)}",
                }
                for _ in range(size)
            ]
            decisions = self._insist(random, "decide", questions)
            reports = [
                {
                    "decision_id": decision.decision_id,
                    "reward": decision.level * random.random(),
                    "cost": decision.level * random.uniform(0.8, 1.2),
                }
                for decision in decisions
            ]
            receipts = self._insist(random, "feedback", reports)
            assert [r.decision_id for r in receipts] == [d.decision_id for d in decisions]
            self.played += zip(decisions, reports, strict=True)

    def _insist(self, random, call, items):
        def attempt():
            client = random.choice(self._clients)
            try:
                if len(items) == 1:
                    return [getattr(client, call)(**items[0])]
                return getattr(client, f"{call}_batch")(items)
            except (ApiError, TransportError) as error:
                if isinstance(error, ApiError) and error.status != 503:
                    raise
                self.failures.append(error)
                return None

        return wait_until(attempt, f"an answer to {call}")
