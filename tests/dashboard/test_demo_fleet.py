import pytest

from budgeted_ucb_client import Client
from budgeted_ucb_sim.demo.members import LAP_ROUNDS, demo_fleet
from budgeted_ucb_sim.demo.run import play_round
from budgeted_ucb_sim.playing import fleet
from tests.support.api import every_page, ok
from tests.support.service import Service

BAD = {
    "demo-broken-antenna": "no_reward",
    "demo-flat-battery": "violating",
    "demo-jammed-sensor": "below_target",
    "demo-ucb1": "violating",
}
# Thirty-five seconds at the demo's pace.
ALL_FLAGGED_BY_ROUND = 140


@pytest.mark.slow
def test_the_demo_flags_its_bad_devices_and_no_others(sqlite_url):
    devices = demo_fleet(24, report_interval_s=3600)  # The alerts' test sees one fall silent.
    with Service(sqlite_url) as service, Client(service.url) as client:
        fleet.register(client, [device.registration(name) for name, device in devices.items()])
        for played in range(1, LAP_ROUNDS + 150):
            play_round(client, devices)
            if played % 5 == 0:
                listed = every_page(service.http, "/devices", needs_attention=True)
                flagged = {device["device_id"]: device["attention"] for device in listed}
                assert flagged.keys() <= BAD.keys(), played
                assert flagged == BAD or played < ALL_FLAGGED_BY_ROUND, played
        radios = every_page(service.http, "/devices", prefix="demo-radio-")
        figures = ok(service.http.get("/fleet"))
    assert len(radios) >= 4
    assert all(radio["lost"] > 0 for radio in radios)
    assert figures["healthy_violation_rate"] < 0.02 < figures["violation_rate"]
