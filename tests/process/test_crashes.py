"""Nothing acknowledged is lost or counted twice, whichever process dies."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from random import Random

import pytest

from budgeted_ucb.learning.registry import POLICIES
from tests.support.api import LEVELS, Device, batch, ok, refused
from tests.support.crowd import NAMES, Crowd
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.postgres import PASSWORD, Postgres
from tests.support.service import Service

pytestmark = pytest.mark.slow


def test_kill_9_under_load_on_sqlite(sqlite_url):
    with Service(sqlite_url) as service:
        with Crowd(service) as crowd:
            for _ in range(3):
                crowd.let_play()
                service.kill()
                service.start()
            crowd.let_play()
        assert crowd.failures
        crowd.assert_stored_exactly(service.http)
    assert execute(sqlite_url, "PRAGMA integrity_check") == [("ok",)]


def test_replicas_that_start_together_migrate_once_and_share_devices(database_url):
    with ExitStack() as stack:
        replicas = [stack.enter_context(Service(database_url, wait=False)) for _ in range(3)]
        for replica in replicas:
            replica.wait()
        with Crowd(*replicas) as crowd:
            crowd.let_play(500)
        crowd.assert_stored_exactly(replicas[0].http)
    assert len(execute(database_url, "SELECT * FROM budgeted_ucb_version")) == 1


def test_replicas_and_postgresql_die_in_turn():
    with (
        closing(Postgres()) as postgres,
        Service(postgres.url) as first,
        Service(postgres.url) as second,
    ):

        def assert_unavailable():
            calls = [
                lambda: first.http.get("/readyz"),
                lambda: second.http.get(f"/devices/{NAMES[0]}"),
                lambda: Device(second.http, "absent").ask(),
            ]
            with ThreadPoolExecutor() as pool:
                for response in pool.map(lambda call: call(), calls):
                    refused(response, 503, "unavailable")
                    assert int(response.headers["retry-after"]) > 0
            ok(first.http.get("/healthz"))

        with Crowd(first, second) as crowd:
            for replica in (first, second):
                crowd.let_play()
                replica.kill()
                crowd.let_play()
                replica.start()
            crowd.let_play()

            postgres.stop_hard()
            assert_unavailable()
            postgres.start()
            crowd.let_play()

            postgres.signal_all(signal.SIGSTOP)
            assert_unavailable()
            postgres.signal_all(signal.SIGCONT)
            crowd.let_play()
        for replica in (first, second):
            wait_until(lambda r=replica: r.http.get("/readyz").is_success, "the replica to recover")
            crowd.assert_stored_exactly(replica.http)
            assert "Traceback" not in replica.log
            assert PASSWORD[:6] not in replica.log


def test_a_restart_half_way_changes_no_choice(database_url):
    def play(http, names, rounds):
        choices = []
        for round_number in rounds:
            random = Random(round_number)
            cap, luck, noise = random.uniform(0.1, 1.1), random.random(), random.gauss(1, 0.05)
            made = batch(http, "/decide", [{"device_id": name, "cap": cap} for name in names])
            reports = [
                {
                    "decision_id": d["decision_id"],
                    "reward": d["level"] * luck,
                    "cost": d["level"] * noise,
                }
                for d in made
            ]
            batch(http, "/feedback", reports)
            choices.append([(d["round"], d["level"], d["mode"], d["expected_cost"]) for d in made])
        return choices

    with Service(database_url) as service:
        unbroken, broken = (
            [Device(service.http, f"{run}-{p}").register(policy=p, seed=5).name for p in POLICIES]
            for run in ("unbroken", "broken")
        )
        expected = play(service.http, unbroken, range(100))
        first_half = play(service.http, broken, range(50))
        service.kill()
        service.start()
        assert first_half + play(service.http, broken, range(50, 100)) == expected


def test_a_timeout_is_counted_once_by_several_replicas(postgres_url):
    with Service(postgres_url) as first, Service(postgres_url) as second:
        device = Device(first.http, "silent").register(feedback_timeout_s=0.3, missing_reward=0)
        for replica in (first, second):
            batch(replica.http, "/decide", [{"device_id": "silent", "cap": 1}] * 1000)
        still_open = "SELECT count(*) FROM decisions WHERE ended_at IS NULL"
        wait_until(lambda: execute(postgres_url, still_open) == [(0,)], "the decisions to expire")
        assert second.stop() == 0
        assert device.get()["expired"] == 2000


@pytest.mark.parametrize("damage", ["state = x'00'", "settings = '{'"])
def test_a_damaged_row_spoils_no_other_request_in_its_commit(sqlite_url, damage):
    with Service(sqlite_url) as service:
        names = ["before", "damaged", "after"]
        batch(service.http, "/devices", [{"device_id": name, "levels": LEVELS} for name in names])
        execute(sqlite_url, f"UPDATE devices SET {damage} WHERE device_id = 'damaged'")
        results = batch(service.http, "/decide", [{"device_id": name, "cap": 1} for name in names])
        assert [result.get("round") for result in results] == [1, None, 1]
        assert results[1]["error"]["code"] == "internal_error"


def test_a_last_and_the_changes_spent_outlive_a_crash(database_url):
    def send(device, number):
        last = {"reward": 1, "cost": 0.1, "level": 0.1, "margin_db": 9, "lost": 2}
        return device.decide(9, request_id=f"packet-{number}", last=last)

    with Service(database_url) as service:
        device = Device(service.http, "radio").register(policy="ucb1", rounds_per_change=1000)
        device.play([9] * 3)
        answers = [send(device, number) for number in range(2)]
        before = device.get()
        service.kill()
        service.start()
        assert [send(device, number) for number in range(2)] == answers
        assert device.get() == before
        assert send(device, 2)["level"] in (0.1, answers[-1]["level"])
