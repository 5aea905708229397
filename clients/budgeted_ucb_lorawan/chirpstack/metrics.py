"""The controller's metrics for Prometheus."""

from collections.abc import Callable
from functools import partial

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

from budgeted_ucb_lorawan.control.tracks import Phase

OUTCOMES = "handled", "skipped", "dropped"


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        counter = partial(Counter, namespace="budgeted_ucb_controller", registry=self.registry)
        gauge = partial(Gauge, namespace="budgeted_ucb_controller", registry=self.registry)
        uplinks = counter("uplinks", "Uplinks of selected devices.", ["outcome"])
        self.handled, self.skipped, self.dropped = map(uplinks.labels, OUTCOMES)
        self.changes = counter("changes", "Choices that differed from the one before.")
        self.refusals = counter("refusals", "Commands that a device refused.")
        self.backlog = gauge("backlog", "Uplinks that are waiting to be handled.")
        self.lag = gauge("lag_seconds", "How long the oldest of them has waited.")
        self.ready = gauge("ready", "1 if this part lets the controller do its job.", ["part"])
        self._devices = gauge("devices", "Devices that have a choice of ours.", ["phase"])

    def count_devices_with(self, count_in: Callable[[Phase], int]) -> None:
        for phase in Phase:
            self._devices.labels(phase).set_function(partial(count_in, phase))
