import signal
import subprocess

import pytest
from playwright.sync_api import expect

from budgeted_ucb_client import Client
from budgeted_ucb_sim.demo.members import LAP_PACKETS, demo_fleet
from budgeted_ucb_sim.demo.run import play_round
from budgeted_ucb_sim.playing import fleet
from tests.dashboard.pages import part
from tests.support.api import every_page
from tests.support.machine import environment
from tests.support.service import COMMAND, Service

BAD = {
    "demo-jammed-sensor": "below_target",
    "demo-low-cap": "below_target",
    "demo-small-battery": "battery_short",
    "demo-tiny-cap": "violating",
}
# The demo's past is longer.
ALL_FLAGGED_BY_ROUND = 140


@pytest.mark.slow
def test_the_demo_flags_its_bad_devices_and_no_others(sqlite_url):
    sensors = demo_fleet(24, interval_s=3600)  # The alerts' test sees one fall silent.
    with Service(sqlite_url) as service, Client(service.url) as client:
        fleet.register(client, [each.radio.registration(name) for name, each in sensors.items()])
        for played in range(1, LAP_PACKETS + 150):
            play_round(client, sensors)
            if played % 5 == 0:
                listed = every_page(service.http, "/devices", needs_attention=True)
                flagged = {device["device_id"]: device["attention"] for device in listed}
                assert flagged.keys() <= BAD.keys(), played
                assert flagged == BAD or played < ALL_FLAGGED_BY_ROUND, played


@pytest.mark.slow
def test_the_demo_starts_with_two_weeks_and_a_verdict(page, tmp_path):
    options = {"stdout": subprocess.PIPE, "text": True, "cwd": tmp_path, "env": environment()}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*COMMAND, "demo", "--port", "0"], **options) as demo:
        try:
            url = demo.stdout.readline().removeprefix("Dashboard:").strip()
            page.goto(f"{url}#/report")
            expect(part(page, "dayRows").get_by_role("row")).to_have_count(14)
            expect(part(page, "cost")).to_contain_text("Down")
            expect(part(page, "verdict")).to_contain_text("pilot is better on cost")
            expect(part(page, "dailyDelivery").locator(".ring")).not_to_have_count(0)
            expect(part(page, "batteryRows").get_by_role("link").first).to_have_text("Silo level")
        finally:
            demo.send_signal(signal.SIGINT)
