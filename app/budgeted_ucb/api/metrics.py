"""Prometheus metrics of this process. No label names a device, so their number stays small."""

import collections
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import generate_latest

from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.errors import ServiceError

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
NAMESPACE = "budgeted_ucb"
LATENCIES_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5)
COMMIT_SIZES = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)


class Metrics:
    def __init__(self, commits: CommitQueue) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(NAMESPACE, registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, NAMESPACE, registry=registry)

        def histogram(name: str, meaning: str, ends: tuple[float, ...], *labels: str) -> Histogram:
            return Histogram(name, meaning, labels, NAMESPACE, registry=registry, buckets=ends)

        self._decisions = counter("decisions", "Decisions made.", "policy", "mode")
        self._feedbacks = counter("feedbacks", "Feedbacks accepted.")
        self._violations = counter("violations", "Measured costs that exceeded their cap.")
        self._expiries = counter("expiries", "Decisions that timed out.")
        self._refusals = counter("refusals", "Requests answered with a problem.", "code")
        self._commit_size = histogram("commit_size", "Commands in a commit.", COMMIT_SIZES)
        latency = histogram("request_duration_seconds", "Time to answer.", LATENCIES_S, "route")
        self._latency_of = cache(latency.labels)
        depth = Gauge("queue_depth", "Commands waiting.", (), NAMESPACE, registry=registry)
        depth.set_function(lambda: commits.lanes.depth)
        commits.observers.append(self._count_commit)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def time_request(self, route: str, duration_s: float) -> None:
        self._latency_of(route).observe(duration_s)

    def count_refusal(self, refusal: ServiceError) -> None:
        self._refusals.labels(refusal.code).inc()

    def _count_commit(self, work: UnitOfWork, size: int) -> None:
        self._commit_size.observe(size)
        kinds = [(device.learner.settings.policy, made.mode) for device, made in work.opened]
        for (policy, mode), count in collections.Counter(kinds).items():
            self._decisions.labels(policy, mode).inc(count)
        if work.closed:
            answered = [decision for decision in work.closed if decision.report]
            self._feedbacks.inc(len(answered))
            self._violations.inc(sum(decision.violated for decision in answered))
            self._expiries.inc(len(work.closed) - len(answered))
