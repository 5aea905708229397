"""deploy/nginx.conf by itself, as someone without containers would use it."""

import signal
import time

import httpx
import pytest

from budgeted_ucb_client import ApiError, Client, TransportError
from tests.support.api import LEVELS, ok, refused
from tests.support.machine import ROOT, free_port
from tests.support.nginx import nginx
from tests.support.service import Service


def balancer(folder, *replica_ports):
    site = (ROOT / "deploy/nginx.conf").read_text()
    for number, replica_port in enumerate(replica_ports, 1):
        site = site.replace(f"replica-{number}:8000", f"127.0.0.1:{replica_port}")
    return nginx(folder, site)


def test_refusals_are_problems_and_the_first_replica_back_serves_at_once(sqlite_url, tmp_path):
    port = free_port()
    with balancer(tmp_path, free_port(), port) as url, httpx.Client(base_url=url) as http:
        response = http.post("/decide", json={})
        refused(response, 503, "unavailable")
        assert response.headers["retry-after"] == "1"
        with Service(sqlite_url, port=port):
            for _ in range(4):
                ok(http.get("/readyz"))
            for size in (2 << 20, 9 << 20):
                refused(http.post("/decide", content=b" " * size), 413, "too_large")


@pytest.mark.slow
def test_most_calls_succeed_at_the_first_try_while_a_replica_hangs(postgres_url, tmp_path):
    def succeeds():
        try:
            return bool(client.decide("pump", cap=0.5))
        except (ApiError, TransportError):
            return False

    with (
        Service(postgres_url) as hung,
        Service(postgres_url) as sound,
        balancer(tmp_path, hung.port, sound.port) as url,
        Client(url, retries=0) as client,
    ):
        client.register("pump", LEVELS)
        hung.process.send_signal(signal.SIGSTOP)
        outcomes, end = [], time.monotonic() + 30
        while time.monotonic() < end:
            outcomes.append(succeeds())
            time.sleep(0.5)
    print(f"{sum(outcomes)} of {len(outcomes)} calls succeeded")
    assert 0.8 <= sum(outcomes) / len(outcomes) < 1
