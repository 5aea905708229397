"""The measurements. A machine's speed wanders, so each is paired with its yardstick's."""

import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import large_fleet
from benchmarks.workload import Workload
from benchmarks.wrk import Measurement, measure
from budgeted_ucb_sim.playing.terminal import print_table
from tests.support.database import execute
from tests.support.service import Service

DEVICES, TRAINING_ROUNDS = 1000, 200
LARGE_DEVICES, LARGE_ROUNDS = 100_000, 10
BATCH = 500
BODIES = 20_000
HEADERS = ("route", "items/s", "yardstick", "ratio", "range", "median ms", "p99/median")

Run = Callable[[], Measurement]


class Suite:
    def __init__(
        self, name: str, yardstick_url: str, service: Service, seconds: int, repeats: int
    ) -> None:
        self._name, self._service, self._seconds, self._repeats = name, service, seconds, repeats
        print(f"Training {DEVICES:,} devices…", file=sys.stderr)
        self._workload = Workload(service.url, DEVICES)
        self._workload.train(TRAINING_ROUNDS)
        self._trained = large_fleet.originals(service.database_url, LARGE_ROUNDS)
        self._decides = self._workload.decides(BODIES)
        self._empty = partial(measure, f"{yardstick_url}/decide", self._decides, 64, seconds)

    def measure_routes(self) -> None:
        # Feedback first: the decisions of the other runs are never answered.
        runs: dict[str, Run] = {
            "/feedback": partial(self._feedback, 1),
            "/feedback/batch": partial(self._feedback, BATCH),
            "/decide": partial(self._decide, 64, 1),
            "/decide/batch": partial(self._decide, 4, BATCH),
        }
        rows = [self._compare(route, run, self._empty) for route, run in runs.items()]
        print_table(f"\n{self._name}, against an empty route", HEADERS, rows)
        lone = median(self._decide(1, 1).median_ms for _ in range(self._repeats))
        print(f"A lone /decide: median {lone:.2f} ms", flush=True)

    def measure_large(self, large: Service) -> None:
        print(f"Copying them to make {LARGE_DEVICES:,}…", file=sys.stderr)
        workload = Workload(large.url, LARGE_DEVICES)
        large_fleet.fill(large.database_url, workload.names, self._trained)
        device_bytes, decision_bytes = _stored_bytes(large.database_url)
        decides = workload.decides(LARGE_DEVICES)
        rows = [
            self._compare(
                f"/decide{suffix}",
                partial(measure, f"{large.url}/decide{suffix}", decides, many, self._seconds, size),
                partial(self._decide, many, size),
            )
            for suffix, many, size in (("", 64, 1), ("/batch", 4, BATCH))
        ]
        decisions = LARGE_DEVICES * LARGE_ROUNDS
        title = (
            f"{LARGE_DEVICES:,} devices and {decisions:,} decisions, against {DEVICES:,} devices"
        )
        print_table(f"\n{self._name}, {title}", HEADERS, rows)
        status = Path(f"/proc/{large.process.pid}/status").read_text()
        peak_kib = int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
        print(f"Peak resident memory: {peak_kib * 1024 / 1e6:.0f} MB")
        print(f"Bytes for each device: {device_bytes / LARGE_DEVICES:,.0f}")
        print(f"Bytes for each decision: {decision_bytes / decisions:,.0f}", flush=True)

    def _compare(self, route: str, run: Run, yardstick: Run) -> Sequence[str]:
        pairs = [(run(), yardstick()) for _ in range(self._repeats)]
        ratios = [ours.items_a_second / theirs.items_a_second for ours, theirs in pairs]
        return (
            route,
            f"{median(ours.items_a_second for ours, _ in pairs):,.0f}",
            f"{median(theirs.items_a_second for _, theirs in pairs):,.0f}",
            f"{median(ratios):.2f}",
            f"{min(ratios):.2f}–{max(ratios):.2f}",
            f"{median(ours.median_ms for ours, _ in pairs):.1f}",
            f"{median(ours.p99_ms / ours.median_ms for ours, _ in pairs):.1f}",
        )

    def _decide(self, connections: int, batch: int) -> Measurement:
        url = f"{self._service.url}/decide{'/batch' if batch > 1 else ''}"
        return measure(url, self._decides, connections, self._seconds, batch)

    def _feedback(self, batch: int) -> Measurement:
        """A repeat is only a cheap duplicate, so a run that uses up its decisions is void."""
        url = f"{self._service.url}/feedback{'/batch' if batch > 1 else ''}"
        count = self._seconds * (6000 if batch > 1 else 3000)
        while True:
            items = self._workload.feedbacks(count)
            result = measure(url, items, 4 if batch > 1 else 64, self._seconds, batch)
            self._workload.answer(items[result.items :])
            if result.items <= count:
                return result
            count *= 2


def _stored_bytes(database_url: str) -> tuple[int, int]:
    """Of the devices and of the decisions, with their indexes."""
    size = "SELECT pg_total_relation_size('{}')"
    if database_url.startswith("sqlite"):
        size = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE '{}%'"
    devices, decisions = (
        execute(database_url, size.format(table))[0][0] for table in ("devices", "decisions")
    )
    return devices, decisions
