import json
import re

import pytest

from tests.support.api import every_page, ok
from tests.support.relay import relay
from tests.support.service import run_command


def loadtest(url, *options):
    return run_command("loadtest", "--url", url, "--devices", 20, "--seconds", 0.5, *options)


def counted(result, counter):
    return int(
        re.search(rf"counters match:.* ([\d,]+) {counter}", result.stdout)[1].replace(",", "")
    )


@pytest.mark.parametrize(
    ("options", "left_open"),
    [(("--connections", 8), 20), (("--batch", 50), 20), (("--batch", 50, "--two-calls"), 0)],
    ids=["single", "batch", "two calls"],
)
@pytest.mark.slow
def test_it_plays_reports_checks_and_cleans_up(service, options, left_open):
    before = ok(service.http.get("/fleet"))
    result = loadtest(service.url, *options)
    assert result.returncode == 0, result.stderr
    for phrase in ("rounds a second", "p50", "p95", "p99", "Errors: 0", "generator used"):
        assert phrase in result.stdout
    after = ok(service.http.get("/fleet"))
    assert after["decisions"] - before["decisions"] == counted(result, "rounds")
    assert counted(result, "rounds") - left_open == counted(result, "feedbacks") > 0
    assert "the rate of GET /healthz" in result.stdout.splitlines()[0]
    assert after["devices"] == before["devices"]


def test_a_fixed_rate_is_never_exceeded(sqlite_service):
    assert 0 < counted(loadtest(sqlite_service.url, "--rate", 20), "feedbacks") <= 10


def test_a_rate_that_cannot_be_held_is_timed_from_when_calls_were_due(sqlite_service):
    result = loadtest(sqlite_service.url, "--rate", 1e6, "--connections", 1)
    assert "was not held" in result.stdout
    p99 = float(re.search(r"^\s*decide .* (\S+)$", result.stdout, re.MULTILINE)[1])
    assert p99 > 100  # The last call was due at the start of the half second.


def test_lost_replies_are_counted_as_errors_and_retried(sqlite_service):
    losses = ["lose reply"] * 3

    def faults(path):
        return losses.pop() if path == "/decide" and losses else None

    with relay(sqlite_service, faults) as (url, _):
        result = loadtest(url, "--connections", 1)
    assert result.returncode == 0, result.stderr
    assert "Errors: 3 (3 connection failed)" in result.stdout


def test_it_fails_if_the_service_drops_what_it_acknowledged(sqlite_service):
    def faults(path):
        if path != "/feedback":
            return None
        device_id = json.loads(seen[-2][2])["device_id"]
        return 200, {}, json.dumps({"device_id": device_id}).encode()

    with relay(sqlite_service, faults) as (url, seen):
        result = loadtest(url, "--connections", 1, "--two-calls")
    assert result.returncode == 1
    assert "has 0 feedbacks" in result.stderr
    assert every_page(sqlite_service.http, "/devices", prefix="load-") == []


def test_it_fails_if_an_outcome_was_dropped_and_needs_no_health_route(sqlite_service):
    def faults(path):
        if path == "/decide":
            question = json.loads(seen[-1][2])
            del question["last"]
            return 200, {}, sqlite_service.http.post(path, json=question).content
        return (404, {}, b"") if path == "/healthz" else None

    with relay(sqlite_service, faults) as (url, seen):
        result = loadtest(url, "--connections", 1)
    assert result.returncode == 1
    assert "has 0 feedbacks" in result.stderr
    assert "rounds a second: 20 devices" in result.stdout
