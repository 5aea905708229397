"""The parts of the benchmark, on one kind of database."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import rounds
from benchmarks.comparing import compare
from benchmarks.links import PLAIN, RADIO, Link
from benchmarks.workload import LOGGED, Workload
from benchmarks.wrk import SINGLE, Measurement, Style, measure
from tests.support.database import execute
from tests.support.postgres import Postgres
from tests.support.service import Service

DEVICES, LARGE_DEVICES = 2000, 100_000
PLAIN_DEVICES, TRAINING_ROUNDS, PLAIN_TURNS = 1000, 200, 20
# For single calls, and for batches.
ROUND_FLOORS = {"sqlite": (0.5, 0.8), "postgresql": (0.4, 0.8)}
RADIO_FLOORS = {"sqlite": (0.55, 1.0), "postgresql": (0.45, 1.0)}
PLAIN_FLOORS = {"sqlite": (0.6, 1.2), "postgresql": (0.5, 1.2)}
LARGE_FLOORS = (0.7, 0.7)
MOST_MB = 200


@dataclass(frozen=True)
class Suite:
    database: str
    empty_url: str
    seconds: int
    repeats: int

    def rounds(self) -> None:
        self._whole_rounds(PLAIN, ROUND_FLOORS[self.database])

    def radios(self) -> None:
        self._whole_rounds(RADIO, RADIO_FLOORS[self.database])

    def plain(self) -> None:
        with self._service() as service:
            workload = Workload(service, PLAIN_DEVICES)
            workload.train(TRAINING_ROUNDS)

            def post(url: str, style: Style) -> Measurement:
                bodies = workload.plain_bodies(PLAIN_TURNS, style.batch)
                return measure(url, style, self.seconds, "bodies.lua", bodies)

            compare(
                f"{self.database}: plain /decide, against an empty route",
                partial(post, service.url),
                lambda _: post(self.empty_url, SINGLE),
                self.repeats,
                PLAIN_FLOORS[self.database],
            )
            lone = post(service.url, SINGLE._replace(connections=1))
            print(f"A lone /decide: median {lone.median_ms:.2f} ms", flush=True)

    def large(self) -> None:
        print(f"\nMaking {LARGE_DEVICES:,} devices…", file=sys.stderr)
        with self._service() as service:
            workload = Workload(service, LARGE_DEVICES)
            workload.train(LOGGED)
            device_bytes, decision_bytes = _stored_bytes(service.database_url)
            workload.open_decisions()
            compare(
                f"{self.database}: whole rounds of {LARGE_DEVICES:,} devices, against {DEVICES:,}",
                lambda style: rounds.play([service], PLAIN, style, self.seconds),
                self._new_fleet,
                self.repeats,
                LARGE_FLOORS,
            )
            status = Path(f"/proc/{service.process.pid}/status").read_text()
        peak_mb = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6
        verdict = "met" if peak_mb < MOST_MB else "MISSED"
        print(f"Peak resident memory: {peak_mb:.0f} MB (under {MOST_MB}: {verdict})")
        print(f"Bytes for each device: {device_bytes / LARGE_DEVICES:,.0f}")
        print(
            f"Bytes for each decision: {decision_bytes / LARGE_DEVICES / LOGGED:,.0f}", flush=True
        )

    def replicas(self) -> None:
        if self.database == "postgresql":
            compare(
                f"{self.database}: whole rounds on two processes, against one",
                partial(self._new_fleet, processes=2),
                self._new_fleet,
                self.repeats,
                (None, None),
            )

    def _whole_rounds(self, link: Link, floors: tuple[float, float]) -> None:
        compare(
            f"{self.database}: whole rounds of {DEVICES:,} new {link.name}, against an empty route",
            partial(self._new_fleet, link=link),
            lambda _: rounds.play_empty(self.empty_url, link, DEVICES, self.seconds),
            self.repeats,
            floors,
        )

    def _new_fleet(self, style: Style, link: Link = PLAIN, processes: int = 1) -> Measurement:
        with self._service() as first, ExitStack() as stack:
            more = [stack.enter_context(Service(first.database_url)) for _ in range(processes - 1)]
            workload = Workload(first, DEVICES, link)
            workload.register()
            workload.open_decisions()
            return rounds.play([first, *more], link, style, self.seconds)

    @contextmanager
    def _service(self) -> Iterator[Service]:
        """On a new database."""
        with ExitStack() as stack:
            if self.database == "sqlite":
                url = f"sqlite:///{stack.enter_context(TemporaryDirectory())}/bench.db"
            else:
                url = stack.enter_context(closing(Postgres())).url
            yield stack.enter_context(Service(url))


def _stored_bytes(database_url: str) -> tuple[int, int]:
    """Of the devices and of the decisions, with their indexes."""
    size = "SELECT pg_total_relation_size('{}')"
    if database_url.startswith("sqlite"):
        size = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE '{}%'"
    devices, decisions = (
        execute(database_url, size.format(table))[0][0] for table in ("devices", "decisions")
    )
    return devices, decisions
