"""One busy site, or one locked device, does not stall the others."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psycopg
import pytest

from tests.support.api import LEVELS, Device, batch, ok, refused
from tests.support.database import execute
from tests.support.keys import ADMIN, holder_of
from tests.support.machine import PATIENCE_S, wait_until
from tests.support.service import Service

NAMES = [f"busy-{number}" for number in range(1000)]


@contextmanager
def flooding(holder, connections, method, path, **options):
    """Yields the statuses so far. Each connection makes at most 50 calls."""
    statuses, stop = [], threading.Event()

    def call_again_and_again():
        for _ in range(50):
            if not stop.is_set():
                statuses.append(http.request(method, path, **options).status_code)

    with (
        httpx.Client(
            base_url=holder.service.url,
            headers={"Authorization": f"Bearer {holder.key}"},
            limits=httpx.Limits(max_connections=connections),
            timeout=PATIENCE_S,
            trust_env=False,
        ) as http,
        ThreadPoolExecutor(connections) as pool,
    ):
        callers = [pool.submit(call_again_and_again) for _ in range(connections)]
        try:
            yield statuses
        finally:
            stop.set()
        for caller in callers:
            caller.result()


@contextmanager
def two_sites(database_url, **settings):
    with Service(database_url, admin_keys=ADMIN, **settings) as service:
        busy, quiet = (holder_of(service, "gateway", group) for group in ("busy", "quiet"))
        batch(busy, "/devices", [{"device_id": name, "levels": LEVELS} for name in NAMES])
        yield busy, Device(quiet, "quiet").register()
        assert "Traceback" not in service.log
        assert "database" not in service.log.partition("Listening")[2].partition("\n")[2]


@pytest.mark.slow
def test_the_group_that_floods_with_batches_is_the_one_refused(database_url):
    body = {"items": [{"device_id": name, "cap": 1} for name in NAMES]}
    with (
        two_sites(database_url, queue_limit=3000) as (busy, quiet),
        flooding(busy, 12, "POST", "/decide/batch", json=body) as statuses,
    ):
        wait_until(lambda: 503 in statuses, "the queue to fill")
        assert [quiet.decide()["round"] for _ in range(10)] == list(range(1, 11))
    assert set(statuses) == {200, 503}


@pytest.mark.slow
def test_a_flood_of_reads_stops_no_decision_key_check_or_probe(database_url):
    with (
        two_sites(database_url) as (busy, quiet),
        flooding(busy, 60, "GET", "/devices?limit=1000") as statuses,
    ):
        wait_until(lambda: statuses, "the reads to begin")
        newcomer = Device(holder_of(busy.service, "gateway", "quiet"), quiet.name)
        for round_number in range(1, 4):
            assert newcomer.decide()["round"] == round_number
            assert newcomer.get()["rounds"] == round_number
            ok(busy.service.http.get("/readyz"))


@contextmanager
def one_device_locked(postgres_url):
    with Service(postgres_url) as service, psycopg.connect(postgres_url) as other:
        locked, free = (Device(service.http, name).register() for name in ("locked", "free"))
        other.execute("SELECT 1 FROM devices WHERE device_id = 'locked' FOR UPDATE")
        yield service, other, locked, free


def test_only_the_calls_for_a_locked_device_wait(postgres_url):
    with one_device_locked(postgres_url) as (_, other, locked, free), ThreadPoolExecutor() as pool:
        waiting = pool.submit(locked.ask)
        waiters = f"""SELECT 1 FROM pg_stat_activity
            WHERE {other.info.backend_pid} = ANY(pg_blocking_pids(pid))"""
        wait_until(lambda: execute(postgres_url, waiters), "a wait")
        assert free.decide()["round"] == 1
        assert not waiting.done()
        other.commit()
        assert ok(waiting.result())["round"] == 1


@pytest.mark.slow
def test_a_lock_that_stays_is_no_outage(postgres_url):
    with one_device_locked(postgres_url) as (service, other, locked, _):
        log = service.log
        assert "holds the device" in refused(locked.ask(), 503, "unavailable")
        ok(service.http.get("/readyz"))
        assert service.log == log
        other.commit()
        assert locked.decide()["round"] == 1


@pytest.mark.slow
def test_a_slow_batch_on_one_replica_fails_no_call_on_another(postgres_url):
    def levels(number):
        return [level + number / 1000 for level in range(32)]

    with Service(postgres_url) as first, Service(postgres_url) as second:
        devices = [{"device_id": name, "levels": levels(n)} for n, name in enumerate(NAMES)]
        batch(first.http, "/devices", devices)
        unrelated, shared = Device(second.http, "other").register(), Device(second.http, NAMES[-1])
        last = {"reward": 1, "cost": 1, "lost": 64}
        items = [
            {"device_id": name, "cap": 99, "last": {**last, "level": levels(number)[9]}}
            for number, name in enumerate(NAMES)
        ]
        with ThreadPoolExecutor() as pool:
            slow, rounds = pool.submit(batch, first.http, "/decide", items), []
            while not slow.done():
                unrelated.decide()
                rounds.append(shared.decide()["round"])
        rounds.append(slow.result()[-1]["round"])
        assert sorted(rounds) == list(range(1, len(rounds) + 1))
        assert all("level" in result for result in slow.result())
