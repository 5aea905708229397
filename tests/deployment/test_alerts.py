"""The shipped Prometheus rules, under promtool and in a real Prometheus."""

import re
import shutil
import subprocess
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import pytest
import yaml

from tests.support.keys import ADMIN, make_key
from tests.support.machine import ROOT, environment, free_port, program, wait_until
from tests.support.service import COMMAND, Service

DEPLOY = ROOT / "deploy"


@pytest.mark.parametrize("name", ["alerts_test.yml", "controller_alerts_test.yml"])
def test_the_rules_pass_their_cases(name):
    cases = Path(__file__).with_name(name)
    result = subprocess.run([program("promtool"), "test", "rules", cases], capture_output=True)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


@contextmanager
def running(*command):
    with subprocess.Popen(command, env=environment()) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def prometheus(folder, service, controllers=()):
    """Runs the shipped files at a faster pace. Yields a function that reads a path of its API."""

    def read(path, **query):
        with suppress(httpx.HTTPError, ValueError):
            url = f"http://{address}/api/v1/{path}"
            return httpx.get(url, params=query, trust_env=False).json()["data"]
        return {}

    address = f"127.0.0.1:{free_port()}"
    shutil.copytree(DEPLOY, folder, dirs_exist_ok=True)
    config = (DEPLOY / "prometheus.yml").read_text().replace("8000", str(service.port))
    config = config.replace("targets: []", f"targets: {list(controllers)}").replace("15s", "1s")
    (folder / "prometheus.yml").write_text("global: {evaluation_interval: 1s}\n" + config)
    (folder / "viewer.key").write_text(make_key(service, "viewer")["key"])
    options = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/db"]
    with running(program("prometheus"), *options, f"--web.listen-address={address}"):
        yield read


def alerts(read):
    """Pending ones too, since some take half an hour to fire."""
    return {a["labels"]["alertname"]: a["annotations"] for a in read("alerts").get("alerts", ())}


@pytest.mark.slow
def test_prometheus_scrapes_the_demo_with_a_viewer_key_and_raises_each(sqlite_url, tmp_path):
    """It has no controller, so none of that one's alerts may be among them."""

    def all_are_raised():
        for _ in range(3):
            service.http.get("/fleet")  # Refused, for want of a key.
        return (raised := alerts(read)).keys() == expected and raised

    rules = (DEPLOY / "alerts.yml").read_text()
    expected = set(re.findall(r"alert: (\w+)", rules)) - {"BudgetedUcbNotReady"}
    with Service(sqlite_url, admin_keys=ADMIN) as service, prometheus(tmp_path, service) as read:
        demo = ["demo", "--url", service.url, "--api-key", ADMIN, "--devices", "8", "--pace", "10"]
        with running(*COMMAND, *demo):
            raised = wait_until(all_are_raised, "the alerts")
        assert raised["BudgetedUcbDevicesSilent"]["summary"] == "Silent devices: 1."
        service.kill()
        down = wait_until(lambda: alerts(read).get("BudgetedUcbNotReady"), "the last alert")
        assert down["summary"] == f"127.0.0.1:{service.port} is not ready."


@pytest.mark.slow
def test_a_controller_serves_all_that_its_rules_name_and_is_missed(
    controlling, sqlite_url, tmp_path
):
    def summary(name):
        return alerts(read).get(f"BudgetedUcbController{name}", {}).get("summary")

    def finds(selector):
        return read("query", query=selector).get("result")

    (group,) = yaml.safe_load((DEPLOY / "controller-alerts.yml").read_text())["groups"]
    expressions = " ".join(rule["expr"] for rule in group["rules"])
    selectors = re.findall(r"(?:budgeted_ucb_\w+|\bup\b)(?:\{.*?\})?", expressions)
    assert len(selectors) >= len(group["rules"])
    address = f"127.0.0.1:{free_port()}"
    with (
        Service(sqlite_url, admin_keys=ADMIN) as service,
        prometheus(tmp_path, service, [address]) as read,
    ):
        options = ("--write", "--url", service.url, "--monitor-port", address.partition(":")[2])
        with controlling(*options, BUDGETED_UCB_API_KEY=ADMIN):
            for selector in selectors:
                wait_until(partial(finds, selector), selector)
            wait_until(lambda: not (summary("Stopped") or summary("NotReady")), "no alert")
            service.kill()
            not_ready = f"The controller at {address} is not ready: service."
            wait_until(lambda: summary("NotReady") == not_ready, not_ready)
        stopped = wait_until(partial(summary, "Stopped"), "the last alert")
        assert stopped == f"The controller at {address} does not answer."
