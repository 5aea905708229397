"""The controller as a service: its port, its log, and its queues."""

import asyncio
import json
import re
import secrets
import signal
import socket
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from budgeted_ucb_client import TransportError
from budgeted_ucb_lorawan.chirpstack.queues import BatchQueue, CallQueue, OverloadedError
from budgeted_ucb_lorawan.chirpstack.run import PROBE_PAUSE_S
from tests.chirpstack.servers import ANONYMOUS, mosquitto
from tests.lorawan.stand_in import TOKEN, StandIn, up_event
from tests.support.machine import wait_until
from tests.support.service import Service, run_command


def test_a_full_queue_refuses_at_once_and_first_what_matters_less():
    async def fill():
        queue, opened = CallQueue(workers=1, capacity=2), threading.Event()
        calls = [asyncio.create_task(queue.run(opened.wait, share)) for share in (0.5, 0.5, 1, 1)]
        await asyncio.sleep(0)
        opened.set()
        return await asyncio.gather(*calls, return_exceptions=True)

    assert list(map(type, asyncio.run(fill()))) == [bool, OverloadedError, bool, OverloadedError]


def test_items_go_in_bounded_batches_and_a_failure_spoils_only_its_own():
    batches, outage = [], TransportError()

    def send(items):
        batches.append(items)
        if 3 in items:
            raise outage
        return [-item for item in items]

    async def submit():
        return await asyncio.gather(*map(BatchQueue(send, most=2).submit, range(1, 6)))

    assert asyncio.run(submit()) == [-1, -2, outage, outage, -5]
    assert sorted(batches) == [[1, 2], [3, 4], [5]]


@pytest.mark.slow
def test_it_is_ready_only_while_every_part_answers(controlling, sqlite_url, tmp_path, eui):
    with (
        closing(mosquitto(tmp_path)) as broker,
        closing(StandIn()) as server,
        Service(sqlite_url) as service,
        controlling("--write", "--url", service.url, broker=broker, server=server) as running,
    ):
        wait_until(lambda: running.get("/readyz").status_code == 200, "readiness")
        running.hear(up_event(1, eui))
        assert running.metric('uplinks_total{outcome="handled"}') == 1
        assert running.metric('devices{phase="sending"}') == 1
        assert re.search(rf"^[\d-]+ [\d:,]+ INFO {eui} set to", running.output, re.M)
        for stop in (broker.close, server.close, service.kill):
            stop()
        wait_until(lambda: True not in running.get("/readyz").json().values(), "every part to fail")
        assert len(running.get("/readyz").json()["faults"]) == 3
        assert running.metric('ready{part="service"}') == 0
        statuses = [running.get(path).status_code for path in ("/healthz", "/readyz", "/")]
        assert statuses == [200, 503, 404]
        for part in (broker, server, service):
            part.start()
        wait_until(lambda: running.get("/readyz").status_code == 200, "readiness")


@pytest.mark.slow
def test_a_service_that_reads_but_cannot_write_keeps_it_unready(controlling, sqlite_url, eui):
    with Service(sqlite_url) as service, controlling("--write", "--url", service.url) as running:
        running.hear(up_event(1, eui))
        with closing(sqlite3.connect(sqlite_url.removeprefix("sqlite:///"))) as other:
            other.execute("BEGIN IMMEDIATE")
            assert "503" in running.hear(up_event(2, eui))
        time.sleep(2 * PROBE_PAUSE_S)
        assert running.get("/readyz").status_code == 503
        running.hear(up_event(3, eui))
        wait_until(lambda: running.get("/readyz").status_code == 200, "readiness")


@pytest.mark.slow
def test_a_wrong_token_shows_in_the_json_log_before_any_uplink(controlling, sqlite_service):
    options = "--write", "--url", sqlite_service.url
    with controlling(*options, token="wrong", BUDGETED_UCB_LOG_FORMAT="json") as running:
        wait_until(lambda: "refused the API token" in running.output, "the warning")
    entries = list(map(json.loads, running.output.splitlines()))
    assert {entry["level"] for entry in entries} == {"info", "warning"}


@pytest.mark.slow
def test_a_port_that_was_asked_for_and_is_taken_is_an_error(network, sqlite_service):
    broker, server = (f"127.0.0.1:{each.port}" for each in network)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run_command(
            *("chirpstack", "--mqtt", f"mqtt://{broker}", "--server", f"http://{server}"),
            *("--write", "--url", sqlite_service.url, "--monitor-port", taken.getsockname()[1]),
            chirpstack_token=TOKEN,
        )
    assert result.returncode == 1
    assert result.stderr.startswith("Error: Cannot serve health and metrics on 127.0.0.1")


@pytest.mark.slow
def test_events_that_the_broker_drops_are_not_learned_as_lost(
    controlling, sqlite_service, tmp_path, eui
):
    # Other devices' events, some 20 MB, overflow the broker's queue for a reader that is paused.
    flood = [up_event(1, secrets.token_hex(8), tags={}, size=2000)] * 10_000
    with (
        closing(mosquitto(tmp_path, ANONYMOUS)) as broker,
        controlling("--write", "--url", sqlite_service.url, broker=broker) as running,
    ):
        running.hear(up_event(0, eui))
        running.signal(signal.SIGSTOP)
        try:
            running.publish_all([*flood, *(up_event(f_cnt, eui) for f_cnt in range(1, 30))])
            running.publish(b"")  # Its acknowledgement shows that the broker has read the rest.
            wait_until(lambda: "being dropped" in broker.log, "the broker to drop events")
        finally:
            running.signal(signal.SIGCONT)

        def is_heard():
            running.publish(up_event(30, eui).SerializeToString())
            return f"{eui} fCnt=30 used" in running.output

        wait_until(is_heard, "the controller to catch up")
        assert f"{eui} fCnt=29 " not in running.output
        running.hear(up_event(31, eui))
        assert "lost=2 " in running.hear(up_event(34, eui))
    assert sqlite_service.http.get(f"/devices/{eui}").json()["lost"] == 2
