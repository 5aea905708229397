"""A full disk, a full queue, and being told to stop with work in hand."""

import re
import resource
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.api import Device, metrics, ok, refused
from tests.support.crowd import Crowd
from tests.support.database import execute, writers_blocked
from tests.support.machine import wait_until
from tests.support.service import Service

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")


@on_linux
def test_a_full_disk_gives_503_and_no_damage(sqlite_url):
    def limit_files_to(size):
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Service(sqlite_url) as service:
        with Crowd(service) as crowd:
            crowd.let_play()
            limit_files_to(10_000)
            wait_until(lambda: len(crowd.failures) > 10, "writes to fail")
            assert {error.code for error in crowd.failures} == {"unavailable"}
            limit_files_to(resource.RLIM_INFINITY)
            crowd.let_play()
        crowd.assert_stored_exactly(service.http)
        assert "Traceback" not in service.log
    assert execute(sqlite_url, "PRAGMA integrity_check") == [("ok",)]


def test_sigterm_finishes_what_is_queued(database_url):
    def stopped_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", service.port)) != 0

    with Service(database_url) as service, ThreadPoolExecutor(10) as pool:
        device = Device(service.http, "pump").register()
        with writers_blocked(database_url):
            calls = []
            while metrics(service.http)["queue_depth"] < 3:
                calls.append(pool.submit(device.ask))
                depth = len(calls) - 1
                wait_until(lambda n=depth: metrics(service.http)["queue_depth"] >= n, "the queue")
            service.process.terminate()
            wait_until(stopped_listening, "the service to stop listening")
        assert sorted(ok(call.result())["round"] for call in calls) == [1, 2, 3, 4]
        assert service.process.wait() == 0
    assert execute(database_url, "SELECT rounds FROM devices") == [(4,)]


@on_linux
@pytest.mark.slow
def test_overload_is_shed_from_a_bounded_queue(sqlite_url):
    def resident_mb():
        status = Path(f"/proc/{service.process.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024

    def send(_):
        response = service.http.post("/decide/batch", content=body)
        return response, metrics(service.http)["queue_depth"]

    item = b'{"device_id": "pump", "cap": 1}'
    body = b'{"items": [' + b",".join([item] * 500) + b"]}"
    with Service(sqlite_url, queue_limit=1000) as service, ThreadPoolExecutor(16) as pool:
        device = Device(service.http, "pump").register()
        outcomes = list(pool.map(send, range(100)))
        before = resident_mb()
        outcomes += pool.map(send, range(400))
        assert resident_mb() - before < 25
        assert 0 < max(depth for _, depth in outcomes) <= 1000
        shed = [response for response, _ in outcomes if not response.is_success]
        assert shed
        for response in shed:
            assert "queue is full" in refused(response, 503, "unavailable")
            assert "retry-after" in response.headers
        assert device.get()["rounds"] == 500 * (len(outcomes) - len(shed))


@pytest.mark.slow
def test_metrics_say_when_writes_fail_and_when_they_work_again(sqlite_url):
    with Service(sqlite_url) as service:
        assert metrics(service.http)["ready"] == 1
        with writers_blocked(sqlite_url):
            refused(service.http.get("/readyz"), 503, "unavailable")
            assert metrics(service.http)["ready"] == 0
        wait_until(lambda: metrics(service.http)["ready"], "the outage to end")
