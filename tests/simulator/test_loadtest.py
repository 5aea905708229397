import json
import re

import pytest

from tests.support.api import every_page, ok
from tests.support.relay import relay
from tests.support.service import run_command


def loadtest(url, *options):
    return run_command("loadtest", "--url", url, "--devices", 20, "--seconds", 0.5, *options)


def rounds_in(result):
    return int(re.search(r"counters match: ([\d,]+) rounds", result.stdout)[1].replace(",", ""))


@pytest.mark.parametrize(
    "options", [("--connections", 8), ("--batch", 50)], ids=["single", "batch"]
)
def test_it_plays_reports_checks_and_cleans_up(service, options):
    before = ok(service.http.get("/fleet"))
    result = loadtest(service.url, *options)
    assert result.returncode == 0, result.stderr
    for phrase in ("rounds a second", "p50", "p95", "p99", "Errors: 0", "generator used"):
        assert phrase in result.stdout
    after = ok(service.http.get("/fleet"))
    assert after["decisions"] - before["decisions"] == rounds_in(result) > 0
    assert after["devices"] == before["devices"]


def test_a_fixed_rate_is_never_exceeded(sqlite_service):
    assert 0 < rounds_in(loadtest(sqlite_service.url, "--rate", 20)) <= 10


def test_a_rate_that_cannot_be_held_is_timed_from_when_calls_were_due(sqlite_service):
    result = loadtest(sqlite_service.url, "--rate", 1e6, "--connections", 1)
    assert "was not held" in result.stdout
    p99 = {row[0]: float(row[-1]) for row in map(str.split, result.stdout.splitlines()[3:5])}
    assert p99["decide"] > 100  # The last call was due at the start of the half second.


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
        result = loadtest(url, "--connections", 1)
    assert result.returncode == 1
    assert "has 0 feedbacks" in result.stderr
    assert every_page(sqlite_service.http, "/devices", prefix="load-") == []
