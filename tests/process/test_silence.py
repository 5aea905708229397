"""A device that stops reporting is flagged with no call from it, and only by time that counts."""

import time

import pytest

from tests.support.api import LEVELS, Device, batch, every_page, metrics, ok
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.service import Service, service_offset_by

BRIEF_S, HOURLY_S = 0.01, 3600
LAST = {"reward": 1, "cost": 0.1, "level": 0.1}


def until_silent(device):
    wait_until(lambda: device.get()["attention"] == "silent", "silence")


def let_a_check_run(http, name):
    until_silent(Device(http, name).register(report_interval_s=BRIEF_S))


def pass_time(database_url, seconds):
    execute(database_url, f"UPDATE budgeted_ucb_uptime SET running_s = running_s + {seconds}")


@pytest.mark.slow
def test_it_counts_from_the_last_report_and_any_report_clears_it(database_url):
    with Service(database_url) as service:
        http = service.http
        ways = {name: Device(http, name) for name in ("feedback", "last", "reset", "interval")}
        for device in ways.values():
            device.register(report_interval_s=HOURLY_S)
        unwatched, steady = Device(http, "unwatched").register(), Device(http, "steady")
        steady.register(report_interval_s=HOURLY_S)
        pass_time(database_url, 9.9 * HOURLY_S)
        steady.decide(last=LAST)
        let_a_check_run(http, "brief")
        assert ok(http.get("/fleet"))["attention"]["silent"] == 1

        pass_time(database_url, 0.2 * HOURLY_S)
        for device in ways.values():
            until_silent(device)
        assert unwatched.get()["attention"] is steady.get()["attention"] is None
        decision = ways["feedback"].decide()
        assert ok(ways["feedback"].put(report_interval_s=HOURLY_S))["attention"] == "silent"

        ok(ways["feedback"].report(decision))
        ways["last"].decide(last=LAST)
        ok(http.post("/devices/reset/reset"))
        ok(ways["interval"].put(report_interval_s=2 * HOURLY_S))
        assert [d["device_id"] for d in every_page(http, "/devices", attention="silent")] == [
            "brief"
        ]

        pass_time(database_url, 9.9 * HOURLY_S)
        until_silent(steady)
        assert ok(steady.put())["attention"] is None
        assert [device.get()["attention"] for device in ways.values()] == [None] * 4


def test_it_comes_before_every_other_reason(device):
    device.register(costs=LEVELS).play([0.01] * 12)
    assert device.get()["attention"] == "violating"
    ok(device.put(costs=LEVELS, report_interval_s=BRIEF_S))
    until_silent(device)


def test_a_damaged_device_holds_up_no_other(sqlite_url):
    with Service(sqlite_url) as service:
        Device(service.http, "wreck").register(report_interval_s=HOURLY_S)
        execute(sqlite_url, "UPDATE devices SET settings = '{'")
        pass_time(sqlite_url, 11 * HOURLY_S)
        let_a_check_run(service.http, "brief")
        assert "Traceback" not in service.log


@pytest.mark.slow
def test_two_replicas_flag_a_whole_fleet_once_and_count_time_once(postgres_url):
    def counted_and_passed():
        return execute(postgres_url, "SELECT running_s, counted_at FROM budgeted_ucb_uptime")[0]

    item = {"levels": LEVELS, "report_interval_s": HOURLY_S, "group": "site"}
    with Service(postgres_url) as first, Service(postgres_url) as second:
        for start in range(0, 3000, 1000):
            items = [{"device_id": f"d{start + number}", **item} for number in range(1000)]
            batch(first.http, "/devices", items)
        talker = Device(second.http, "talker").register(report_interval_s=100 * HOURLY_S)
        pass_time(postgres_url, 11 * HOURLY_S)
        seconds, began = counted_and_passed()

        def all_are_flagged():
            talker.decide(last=LAST)
            return ok(first.http.get("/fleet"))["needing_attention"] >= 3000

        wait_until(all_are_flagged, "the fleet to be flagged")
        wait_until(lambda: counted_and_passed()[0] > seconds + 3, "time to pass")
        later_seconds, ended = counted_and_passed()
        assert later_seconds - seconds <= ended - began + 1e-3
        for replica in (first, second):
            assert metrics(replica.http)['devices_needing_attention{reason="silent"}'] == 3000
            assert ok(replica.http.get("/fleet?group=site"))["attention"]["silent"] == 3000


@pytest.mark.slow
def test_time_with_the_service_stopped_does_not_count_and_the_rest_does(database_url):
    with Service(database_url) as service:
        waiting = Device(service.http, "waiting").register(report_interval_s=HOURLY_S)
        pass_time(database_url, 10 * HOURLY_S - 100)
        let_a_check_run(service.http, "before")
        service.kill()
        execute(database_url, "UPDATE budgeted_ucb_uptime SET counted_at = counted_at - 86400")
        service.start()
        assert Device(service.http, "before").get()["attention"] == "silent"
        let_a_check_run(service.http, "after")
        assert waiting.get()["attention"] is None
        pass_time(database_url, 100)
        until_silent(waiting)


@pytest.mark.slow
@pytest.mark.parametrize("days", [365, -365])
def test_a_jump_of_the_clock_flags_no_one_and_stops_nothing(sqlite_url, tmp_path, days):
    offset = tmp_path / "offset"
    offset.write_text("+0d")
    with service_offset_by(offset, sqlite_url) as service:
        hourly = Device(service.http, "hourly").register(report_interval_s=HOURLY_S)
        let_a_check_run(service.http, "before")
        (tmp_path / "next").write_text(f"{days:+}d")
        (tmp_path / "next").replace(offset)
        let_a_check_run(service.http, "after")
        ((counted_at,),) = execute(sqlite_url, "SELECT counted_at FROM budgeted_ucb_uptime")
        assert round((counted_at - time.time()) / 86_400) == days
        assert hourly.get()["attention"] is None
