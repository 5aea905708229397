"""What release b9f2fb7 stored is enough to say how each device is doing."""

from statistics import fmean
from types import SimpleNamespace

import pytest

from tests.support import released
from tests.support.api import Device, every_page, ok
from tests.support.database import execute
from tests.support.service import Service


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def opened(request, empty_database):
    """With one device that never earned and has no log, and one whose log shows a long drought."""
    with empty_database(request.param) as url:
        released.load(url)
        first, second = (
            uid
            for (uid,) in execute(url, "SELECT uid FROM devices WHERE rounds = 1500 ORDER BY uid")[
                :2
            ]
        )
        execute(url, f"DELETE FROM decisions WHERE device_uid IN ({first}, {second})")
        execute(
            url, f"UPDATE devices SET device_id = 'barren', total_reward = 0 WHERE uid = {first}"
        )
        execute(url, f"UPDATE devices SET device_id = 'dried' WHERE uid = {second}")
        rows = (f"({second}, {t}, 1, 1, 1, 'safe', 0, 0, 2, 0)" for t in range(1350, 1501))
        columns = "device_uid, round, decided_at, cap, level, mode, budget, violation_rate"
        execute(
            url, f"INSERT INTO decisions ({columns}, closed_at, reward) VALUES {','.join(rows)}"
        )
        with Service(url, retention_days=1e6) as service:
            listed = {each["device_id"]: each for each in every_page(service.http, "/devices")}
            logs = released.answers(request.param)["logs"]
            yield SimpleNamespace(http=service.http, url=url, listed=listed, logs=logs)


def test_the_log_gives_the_last_level_the_last_report_and_the_recent_reward(opened):
    logs = {name: x["log"] for name, x in opened.logs.items() if x["log"] and name in opened.listed}
    assert len(logs) > 5
    for name, entries in logs.items():
        device, log = opened.listed[name], sorted(entries, key=lambda each: each["round"])
        answered = [entry for entry in log if entry["status"] == "answered"]
        assert device["last_level"] == (log[-1]["used_level"] or log[-1]["level"])
        assert device["last_heard_at"] == answered[-1]["closed_at"]
        recent = [each["reward"] for each in answered if each["round"] > device["rounds"] - 25]
        assert device["recent_reward"] == pytest.approx(fmean(recent))
    unplayed = opened.listed["unplayed"]
    assert {unplayed[name] for name in ("last_level", "last_heard_at", "recent_reward")} == {None}


def test_one_that_has_long_earned_nothing_is_flagged_by_its_next_report(opened):
    for name, expected in {"barren": True, "dried": True, "policy.ucb1": False}.items():
        device = Device(opened.http, name)
        ok(device.report(device.decide(1e6), reward=0, cost=None))
        assert (device.get()["attention"] == "no_reward") == expected, name

    fleet = ok(opened.http.get("/fleet"))
    assert fleet["needing_attention"] == len(every_page(opened.http, "/devices", needs_attention=1))
    sums = "SELECT sum(violations), sum(measured) FROM devices WHERE NOT needs_attention"
    ((violations, measured),) = execute(opened.url, sums)
    assert fleet["healthy_violation_rate"] == int(violations) / int(measured) > 0
