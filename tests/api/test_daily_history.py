"""Each day's reports are kept for the device and the fleet, whatever happens afterwards."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import Device, metrics, ok, refused
from tests.support.database import execute
from tests.support.service import Service, service_at


def day(date, heard, lost=0, excused=0, total_cost=0.0, changes=0):
    counts = {"heard": heard, "lost": lost, "excused": excused, "changes": changes}
    return {"day": date, "total_cost": total_cost, **counts}


def fleet_history(http, **query):
    return ok(http.get("/fleet/history", params=query))["items"]


@pytest.mark.slow
def test_days_survive_kills_moves_and_deletions(database_url):
    with service_at("2031-03-01 12:00:00", database_url) as service:
        pump = Device(service.http, "pump").register(group="north", cohort="pilot")
        fan = Device(service.http, "fan").register(cohort="control")
        assert pump.history() == fleet_history(service.http) == []
        pump.hear(0.4, 2, lost=3)
        pump.hear(0.7, None, excused=5)
        fan.hear(0.1, 0.5)
    pumps = [day("2031-03-01", 2, 3, 5, 2, 1), day("2031-03-04", 1, 1, 0, 4, 1)]
    fleets = [day("2031-03-01", 3, 3, 5, 2.5, 1), pumps[1]]

    with service_at("2031-03-04 12:00:00", database_url, retention_days=1) as service:
        http, pump = service.http, Device(service.http, "pump")
        ok(pump.patch(group="south", cohort="control"))
        pump.hear(0.4, 4, lost=1)
        assert pump.history() == pump.history(days=4) == pumps
        assert pump.history(days=3) == pump.history(days=1) == pumps[1:]
        assert ok(http.get("/fleet/history"))["cohorts"] == ["control"]
        ok(http.post("/devices/pump/reset"))
        assert pump.history() == pumps
        http.delete("/devices/pump").raise_for_status()
        assert fleet_history(http) == fleets
        assert (
            fleet_history(http, group="north") == fleet_history(http, cohort="pilot") == pumps[:1]
        )
        assert fleet_history(http, group="south", cohort="control") == pumps[1:]
        assert fleet_history(http, group="north", cohort="control") == []
        assert pump.register().history() == []
    assert execute(database_url, "SELECT * FROM budgeted_ucb_device_days") == []


@pytest.mark.slow
def test_a_day_may_come_twice_and_is_kept_for_a_thousand(database_url):
    def after_a_report_on(date):
        with service_at(f"{date} 12:00:00", database_url) as service:
            (pump := Device(service.http, "pump")).put()
            pump.hear(cost=1)
            assert pump.history(days=1000) == fleet_history(service.http, days=1000)
            return [(item["day"], item["heard"]) for item in pump.history(days=1000)]

    after_a_report_on("2031-03-01")
    after_a_report_on("2031-03-02")
    assert after_a_report_on("2031-03-01") == [("2031-03-01", 2), ("2031-03-02", 1)]
    assert after_a_report_on("2033-11-01")[:2] == [("2031-03-01", 2), ("2031-03-02", 1)]
    after_a_report_on("2034-01-01")
    for table in ("device_days", "fleet_days"):
        assert execute(database_url, f"SELECT * FROM budgeted_ucb_{table} WHERE day < 23000") == []


@pytest.mark.slow
def test_it_is_exact_across_replicas(database_url):
    with Service(database_url) as first, Service(database_url) as second:
        names = [Device(first.http, f"d{n}").register(group="g").name for n in range(4)]
        calls = [Device(each.http, name) for name in names for each in (first, second)] * 10
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda device: device.hear(cost=0.5, lost=2), calls))
        days = fleet_history(second.http, group="g")
        assert [sum(x[key] for x in days) for key in ("heard", "lost", "total_cost")] == [
            80,
            160,
            40,
        ]


def test_retries_and_refusals_count_for_nothing(device):
    decision = device.register().decide()
    for _ in range(2):
        ok(device.report(decision, lost=1))
        device.decide(request_id="once", last={"reward": 1, "cost": 1, "level": 0.1})
    assert device.ask(last={"reward": 1, "cost": 1, "level": 77}).status_code == 422
    assert sum(item["heard"] for item in device.history()) == device.get()["heard"] == 2


def test_a_report_that_comes_after_its_timeout_is_heard(device, name):
    device.register(feedback_timeout_s=1e-6, group=name)
    before = metrics(device.http)
    for number in range(20):
        device.hear(cost=2, lost=int(number % 10 == 0), excused=1)
    for counts in (device.get(), ok(device.http.get("/fleet", params={"group": name}))):
        assert (counts["heard"], counts["lost"], counts["feedbacks"]) == (20, 2, 0)
    assert device.get()["mean_cost"] == 2
    after = metrics(device.http)
    grown = [after[x] - before[x] for x in ("heard_packets_total", "excused_packets_total")]
    assert grown == [20, 20]
    assert after["cost_total"] >= before["cost_total"]


@pytest.mark.parametrize("days", [0, -1, 1001, "many", 1.5])
def test_a_bad_count_of_days_is_named(device, days):
    for path in (f"{device.register().path}/history", "/fleet/history"):
        refused(device.http.get(path, params={"days": days}), 422, "invalid_request", "/days")
