"""Stands in for the service's client with learners in this process, which is much quicker."""

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.settings import DeviceSettings


class Learners:
    def __init__(self):
        self.learners, self._open, self.registrations = {}, {}, 0

    def register_batch(self, items):
        for item in items:
            values = {k: tuple(v) if isinstance(v, list) else v for k, v in item.items()}
            name, self.registrations = values.pop("device_id"), self.registrations + 1
            if name in self.learners:
                self.learners[name].reconfigure(DeviceSettings(**values))
            else:
                self.learners[name] = Learner(DeviceSettings(**values), 0)
        return []

    def decide_batch(self, items):
        return [self._decide(**item) for item in items]

    def _decide(self, device_id, cap, allowed_levels, last):
        learner, report = self.learners[device_id], Report(**last)
        if device_id in self._open:
            learner.feedback_report(self._open[device_id], report)
        else:
            learner.observe_report(report.level, cap, report)
        arms = allowed_levels and list(map(learner.settings.arm_of, allowed_levels))
        self._open[device_id] = learner.decide(cap, arms)
        return self._open[device_id]
