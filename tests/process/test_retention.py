import pytest

from tests.support.api import Device, batch, ok, refused
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.service import Service

DAY_S = 86_400


@pytest.mark.slow
def test_old_and_orphaned_decisions_are_pruned_and_nothing_else(database_url):
    def count(table):
        return execute(database_url, f"SELECT count(*) FROM {table}")[0][0]

    def age(days, condition):
        shift = f"decided_at = decided_at - {days * DAY_S}, ended_at = ended_at - {days * DAY_S}"
        execute(database_url, f"UPDATE decisions SET {shift} WHERE {condition}")

    with Service(database_url) as service:
        http = service.http
        device = Device(http, "pump").register()
        (first,) = device.play([0.5], request_id="first")
        made = batch(http, "/decide", [{"device_id": "pump", "cap": 1}] * 700)
        reports = [{"decision_id": d["decision_id"], "reward": 1, "cost": 0.1} for d in made]
        batch(http, "/feedback", reports[:-1])
        before = device.get(), ok(http.get("/fleet"))

        age(29.9, "round = 700")
        age(30.1, "round <> 700")
        wait_until(lambda: count("decisions") <= 2, "pruning")
        kept = [(entry["round"], entry["status"]) for entry in device.log()["items"]]
        assert kept == [(700, "answered"), (701, "open")]
        assert (device.get(), ok(http.get("/fleet"))) == before
        refused(device.report(first), 404, "decision_not_found")
        assert device.decide(0.5, request_id="first")["round"] == 702

        batch(http, "/decide", [{"device_id": "pump", "cap": 1}] * 1000)
        assert http.delete(device.path).status_code == 204
        wait_until(lambda: count("decisions") == count("deleted_devices") == 0, "the log to go")


def test_retention_is_a_setting(sqlite_url):
    with Service(sqlite_url, retention_days=1e-6) as service:
        device = Device(service.http, "pump").register()
        device.play([1])
        wait_until(lambda: not device.log()["items"], "pruning")
        assert device.get()["feedbacks"] == 1
