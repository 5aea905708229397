"""The two ways in which a gateway plays a round."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter

from budgeted_ucb_client import Client, DecideItem
from budgeted_ucb_sim.loadtest.connection import Connection, Target
from budgeted_ucb_sim.loadtest.driver import CAP_COUNT, Driver, Plan
from budgeted_ucb_sim.playing import fleet


class OneCall(Driver):
    """Each /decide carries the outcome of the device's previous one."""

    def __init__(self, target: Target, plan: Plan, names: Sequence[str]) -> None:
        # A device needs its reply before it can call again, so a small fleet limits the load.
        batch = min(plan.batch, len(names))
        connections = min(plan.connections, len(names) // batch)
        super().__init__(target, replace(plan, batch=batch, connections=connections), names)
        self._idle = deque(names)
        self._open: dict[str, tuple[float, float]] = {}
        """The level and the cap of each device's unanswered decision."""

    def prepare(self, client: Client) -> None:
        """A device's first call has no outcome to report, so it is no whole round."""
        items = [
            DecideItem(device_id=name, cap=self._caps[-number % CAP_COUNT])
            for number, name in enumerate(self._names, 1)
        ]
        for decision in fleet.in_batches(client.decide_batch, items):
            self._open[decision.device_id] = decision.level, decision.cap
        self.acknowledged["rounds"].update(self._names)

    async def _play(self, connection: Connection, numbers: range, due: float) -> None:
        names = [self._idle.popleft() for _ in numbers]
        questions, caps = list(map(self._question, names, numbers)), {}
        for name, question in zip(names, questions, strict=True):
            if name in self._open:  # Not so after a call that failed for good.
                level, caps[name] = self._open.pop(name)
                question["last"] = self._outcome(level)
        for question, decision in await self._call(connection, "decide", names, questions, due):
            name = question["device_id"]
            self.acknowledged["rounds"][name] += 1
            if name in caps:
                self._count_feedback(name, question["last"]["cost"], caps[name])
            self._open[name] = decision["level"], question["cap"]
        self._idle.extend(names)


class TwoCalls(Driver):
    """A /decide, and then its /feedback."""

    def prepare(self, client: Client) -> None:
        """Nothing: the first round is as whole as any."""

    async def _play(self, connection: Connection, numbers: range, due: float) -> None:
        names = [self._names[number % len(self._names)] for number in numbers]
        questions = list(map(self._question, names, numbers))
        decided = await self._call(connection, "decide", names, questions, due)
        if not decided:
            return
        names = [question["device_id"] for question, _ in decided]
        self.acknowledged["rounds"].update(names)
        reports = [
            {"decision_id": d["decision_id"], **self._outcome(d["level"])} for _, d in decided
        ]
        caps = {decision["decision_id"]: question["cap"] for question, decision in decided}
        due = perf_counter()
        for report, receipt in await self._call(connection, "feedback", names, reports, due):
            self._count_feedback(receipt["device_id"], report["cost"], caps[report["decision_id"]])
