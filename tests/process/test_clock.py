"""A jump of the machine's clock expires and prunes nothing, and stops neither."""

import time
from datetime import datetime

import pytest

from budgeted_ucb.service.commit import clock
from tests.support.api import Device, ok
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.service import service_offset_by

DAY_S = 86_400


@pytest.mark.slow
@pytest.mark.parametrize(("days", "way"), [(365, "ahead"), (-365, "back")])
def test_a_jump_and_its_correction_lose_nothing(database_url, tmp_path, days, way):
    def set_clock(days):
        (tmp_path / "next").write_text(f"{days:+}d")
        (tmp_path / "next").replace(tmp_path / "offset")

    def let_housekeeping_run():
        """Both of its steps are seen to work, on another device."""
        brief.decide()
        wait_until(lambda: brief.log()["items"][0]["status"] == "expired", "a timeout")
        uid = "(SELECT uid FROM devices WHERE device_id = 'brief')"
        execute(database_url, f"UPDATE decisions SET ended_at = 1 WHERE device_uid = {uid}")
        wait_until(lambda: not brief.log()["items"], "pruning")

    set_clock(0)
    with service_offset_by(tmp_path / "offset", database_url) as service:
        device = Device(service.http, "pump").register()
        brief = Device(service.http, "brief").register(feedback_timeout_s=0.05)
        waiting = []
        for offset, notice in ((days, f"jumped {way} by 365 days"), (0, "agrees with")):
            device.play([1])
            waiting += [device.decide(), device.decide()]
            set_clock(offset)
            wait_until(lambda notice=notice: notice in service.log, "the jump to be noticed")
            let_housekeeping_run()
            ok(device.report(waiting.pop()))
        for decision in waiting:
            ok(device.report(decision))
        log = device.log()["items"]
        assert [entry["status"] for entry in log] == ["answered"] * 6
        assert all(entry["decided_at"] <= entry["closed_at"] for entry in log)
        ahead_s = datetime.fromisoformat(log[-1]["decided_at"]).timestamp() - time.time()
        assert round(ahead_s / DAY_S) == max(days, 0)
        assert service.log.count("clock jumped") == 2


@pytest.fixture
def advance(monkeypatch):
    """Moves a pretended machine's two clocks, which start at 0 and day 1,000."""
    readings = [0.0, 1000.0 * DAY_S]
    monkeypatch.setattr(clock, "_read", lambda: tuple(readings))

    def move(passing=0, jump=0):
        readings[0] += passing * DAY_S
        readings[1] += (passing + jump) * DAY_S

    return move


def test_retention_counts_elapsed_days_across_a_jump_that_stays(advance):
    ours, cutoffs = clock.Clock(), []
    advance(jump=365)
    assert ours.now() == (1000 * DAY_S, 1365 * DAY_S)
    for passing in (0, 29, 2):
        advance(passing)
        cutoffs.append(ours.date_before(30 * DAY_S) / DAY_S)
    assert cutoffs == [970, 999, 1366]


def test_a_suspension_or_a_small_adjustment_is_no_jump(advance, caplog):
    ours = clock.Clock()
    advance(passing=10, jump=1 / DAY_S)
    assert ours.now() == pytest.approx([1010 * DAY_S + 1] * 2, abs=0.01)
    assert not caplog.records
