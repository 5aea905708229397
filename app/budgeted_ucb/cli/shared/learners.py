"""Learners in this process. They decide as the service's do, much faster, and store nothing."""

from collections.abc import Iterable
from typing import Any

from budgeted_ucb.learning.learner import Decision, Learner
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.settings import DeviceSettings


class Learners:
    """It stands in for the SDK's client, for the calls that a simulated network makes."""

    def __init__(self) -> None:
        self.learners: dict[str, Learner] = {}
        self._open: dict[str, Decision] = {}

    def register_batch(self, items: Iterable[Any]) -> list[Learner]:
        return [self._register(**item) for item in items]

    def decide_batch(self, items: Iterable[Any]) -> list[Decision]:
        return [self._decide(**item) for item in items]

    def _register(self, device_id: str, **given: Any) -> Learner:
        values: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in given.items()}
        if device_id in self.learners:
            self.learners[device_id].reconfigure(DeviceSettings(**values))
        else:
            self.learners[device_id] = Learner(DeviceSettings(**values), 0)
        return self.learners[device_id]

    def _decide(
        self, device_id: str, cap: float, allowed_levels: list[float] | None, last: dict[str, Any]
    ) -> Decision:
        learner, report = self.learners[device_id], Report(**last)
        if device_id in self._open:
            learner.feedback_report(self._open[device_id], report)
        else:
            learner.observe_report(last["level"], cap, report)
        arms: Any = allowed_levels and list(map(learner.settings.arm_of, allowed_levels))
        self._open[device_id] = learner.decide(cap, arms)
        return self._open[device_id]
