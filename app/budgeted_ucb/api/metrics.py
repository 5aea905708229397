"""Prometheus metrics. No label names a device, so their number stays small."""

import asyncio
import collections
from functools import cache, partial

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import generate_latest

from budgeted_ucb.learning.attention import REASONS
from budgeted_ucb.service.caller import SERVICE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.errors import ServiceError, UnavailableError
from budgeted_ucb.service.fleet.read import fleet
from budgeted_ucb.service.reading import Reads
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import DatabaseAwayError
from budgeted_ucb.storage.history import total

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
NAMESPACE = "budgeted_ucb"
LATENCIES_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5)
COMMIT_SIZES = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)
# Well within a scrape's usual timeout of 10 s.
LONGEST_READ_S = 5.0


class Metrics:
    def __init__(self, commits: CommitQueue, database: Database, reads: Reads) -> None:
        self._reads = reads
        self._registry = registry = CollectorRegistry()
        ProcessCollector(NAMESPACE, registry=registry)
        counter = partial(Counter, namespace=NAMESPACE, registry=registry)
        gauge = partial(Gauge, namespace=NAMESPACE, registry=registry)
        histogram = partial(Histogram, namespace=NAMESPACE, registry=registry)
        self._decisions = counter("decisions", "Decisions made.", ["policy", "mode"])
        self._feedbacks = counter("feedbacks", "Feedbacks accepted.")
        self._lost = counter("lost_packets", "Packets reported as lost.")
        self._heard = counter("heard_packets", "Reports accepted.")
        self._excused = counter("excused_packets", "Packets reported as excused.")
        self._cost = counter("cost", "The costs of reports, whatever their units.")
        self._violations = counter("violations", "Measured costs that exceeded their cap.")
        self._expiries = counter("expiries", "Decisions that timed out.")
        self._refusals = counter("refusals", "Requests answered with a problem.", ["code"])
        self._commit_size = histogram("commit_size", "Commands in a commit.", buckets=COMMIT_SIZES)
        latency = histogram(
            "request_duration_seconds", "Time to answer.", ["route"], buckets=LATENCIES_S
        )
        self._latency_of = cache(latency.labels)
        gauge("queue_depth", "Commands waiting.").set_function(lambda: commits.lanes.depth)
        ready = gauge("ready", "0 while the database's reads or writes are failing, or else 1.")
        ready.set_function(lambda: not database.outages.is_ongoing)
        self._flagged = gauge("devices_needing_attention", "In the whole database.", ["reason"])
        commits.observers.append(self._count_commit)

    async def render(self) -> bytes:
        """If the database does not answer, only its own figures are left out."""
        try:
            async with asyncio.timeout(LONGEST_READ_S):
                counts = (await self._reads.run(fleet, SERVICE, None))["attention"]
        except (TimeoutError, DatabaseAwayError, UnavailableError):
            self._flagged.clear()
        else:
            for reason in REASONS:
                self._flagged.labels(reason).set(counts[reason])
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
        for reported in map(total, work.reports.values()):
            self._heard.inc(reported.heard)
            self._lost.inc(reported.lost)
            self._excused.inc(reported.excused)
            self._cost.inc(max(reported.total_cost, 0.0))  # A counter cannot fall.
        if work.closed:
            answered = [decision for decision in work.closed if decision.report]
            self._feedbacks.inc(len(answered))
            self._violations.inc(sum(decision.violated for decision in answered))
            self._expiries.inc(len(work.closed) - len(answered))
