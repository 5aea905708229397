"""Keeps calls going on many connections, and its own count of what was acknowledged."""

import asyncio
import time
from abc import ABC, abstractmethod
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from random import Random
from typing import Any

from pydantic_core import from_json, to_json

from budgeted_ucb_client import Client
from budgeted_ucb_sim.loadtest.connection import Connection, NoAnswerError, Target
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS

SCENARIO = SCENARIOS["fading"](Radio())
CALLS = ("decide", "feedback")
COUNTERS = ("rounds", "feedbacks", "violations")
# A prime, so that a device does not meet the same cap again and again.
CAP_COUNT = 10_007
RETRIED_STATUSES = (429, 502, 503, 504)
RETRY_PAUSE_S = 0.25
# After the time is up, calls that have failed are still retried for this long.
GRACE_S = 15


@dataclass(frozen=True)
class Plan:
    seconds: float
    connections: int
    batch: int
    """Items in a call. 1 uses the single routes."""
    rate: float | None
    """Rounds a second, or None for as fast as possible."""
    two_calls: bool = False
    """Whether an outcome goes to /feedback, and not in the next /decide."""


class Driver(ABC):
    def __init__(self, target: Target, plan: Plan, names: Sequence[str]) -> None:
        self.plan = plan
        self.acknowledged = {counter: Counter[str]() for counter in COUNTERS}
        self.in_doubt = Counter[str]()
        """For each device, calls that never got an answer and so may or may not be stored."""
        self.errors = Counter[str]()
        self.latencies_s = {call: array("d") for call in CALLS}
        self.elapsed_s = self.processor_s = 0.0
        self._target, self._names = target, names
        self._random = Random(0)
        self._caps: list[float] = SCENARIO.caps(CAP_COUNT, 0).tolist()
        self._arm_of = {level: arm for arm, level in enumerate(SCENARIO.levels)}
        self._issued = 0

    @abstractmethod
    def prepare(self, client: Client) -> None:
        """What must come before the timing."""

    async def run(self, advance: Callable[[float], None]) -> None:
        """`advance` is told of the seconds as they pass."""
        self._start, processor_start = time.perf_counter(), time.process_time()
        self._end = self._start + self.plan.seconds
        work = asyncio.gather(*(self._work() for _ in range(self.plan.connections)))
        while not work.done():
            await asyncio.wait([work], timeout=0.25)
            before, self.elapsed_s = self.elapsed_s, time.perf_counter() - self._start
            advance(self.elapsed_s - before)
        work.result()
        self.elapsed_s = max(self.elapsed_s, self.plan.seconds)
        self.processor_s = time.process_time() - processor_start

    async def _work(self) -> None:
        rate, batch = self.plan.rate, self.plan.batch
        with closing(Connection(self._target)) as connection:
            while (now := time.perf_counter()) < self._end:
                # Timing from when a call was due counts the wait that a slow service imposes.
                due = now if rate is None else self._start + self._issued / rate
                if due >= self._end:
                    return
                numbers = range(self._issued, self._issued + batch)
                self._issued += batch
                if due > now:
                    await asyncio.sleep(due - now)
                await self._play(connection, numbers, min(due, time.perf_counter()))

    @abstractmethod
    async def _play(self, connection: Connection, numbers: range, due: float) -> None:
        """A round for each number."""

    def _question(self, name: str, number: int) -> dict[str, Any]:
        return {"device_id": name, "cap": self._caps[number % CAP_COUNT], "request_id": str(number)}

    def _outcome(self, level: float) -> dict[str, Any]:
        reward, cost = SCENARIO.link.transmit(self._arm_of[level], self._random)
        return {"reward": reward, "cost": cost}

    def _count_feedback(self, name: str, cost: float, cap: float) -> None:
        self.acknowledged["feedbacks"][name] += 1
        self.acknowledged["violations"][name] += cost > cap

    async def _call(
        self, connection: Connection, call: str, names: list[str], items: list[Any], due: float
    ) -> list[tuple[Any, Any]]:
        """The items that were accepted, each with its reply. Every failed try is an error."""
        single = self.plan.batch == 1
        path = f"/{call}" if single else f"/{call}/batch"
        body = to_json(items[0] if single else {"items": items})
        while True:
            try:
                status, reply = await connection.call("POST", path, body)
                if status == 200:
                    break
                self.errors[f"status {status}"] += 1
                retry = status in RETRIED_STATUSES
            except NoAnswerError as error:
                self.errors[str(error)] += 1
                retry = True
            if not retry or time.perf_counter() > self._end + GRACE_S:
                self.in_doubt.update(names)
                return []
            await asyncio.sleep(RETRY_PAUSE_S * self._random.uniform(0.5, 1.5))
        self.latencies_s[call].append(time.perf_counter() - due)
        results = [from_json(reply)] if single else from_json(reply)["results"]
        accepted = []
        for item, result in zip(items, results, strict=True):
            if "error" in result:
                self.errors[result["error"]["code"]] += 1
            else:
                accepted.append((item, result))
        return accepted
