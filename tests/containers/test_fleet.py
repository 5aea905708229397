"""What a user of the compose file sees at its published port."""

import pytest

from tests.containers.images import run
from tests.support.api import every_page, ok, refused
from tests.support.machine import wait_until

pytestmark = pytest.mark.containers


def test_the_demo_fleet_plays(stack):
    def every_device_has_played():
        devices = every_page(stack.http, "/devices", prefix="demo-")
        return devices and all(device["feedbacks"] >= 3 for device in devices)

    stack.compose("up", "--detach", "fleet")
    try:
        wait_until(every_device_has_played, "the fleet to play")
    finally:
        stack.compose("stop", "fleet")


def test_the_dashboard_answers_and_its_figures_need_the_key(stack):
    assert "Budgeted UCB" in stack.http.get("/").text
    assert stack.http.get("/static/swagger-ui.css").is_success
    ok(stack.http.get("/fleet"))
    refused(stack.http.get("/fleet", headers={"Authorization": ""}), 401, "unauthorized")


def test_the_load_tests_audit_passes(stack, image):
    options = (f"--url={stack.url}", f"--api-key={stack.key}", "--seconds=3", "--devices=50")
    container = ("docker", "run", "--rm", "--network=host", "--no-healthcheck", image)
    assert "counters match" in run(*container, "loadtest", *options)
