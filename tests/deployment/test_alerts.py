"""The shipped Prometheus rules, under promtool and in a real Prometheus."""

import re
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from tests.support.keys import ADMIN, make_key
from tests.support.machine import ROOT, environment, free_port, program, wait_until
from tests.support.service import COMMAND, Service

DEPLOY = ROOT / "deploy"


def test_the_rules_pass_their_cases():
    cases = Path(__file__).with_name("alerts_test.yml")
    result = subprocess.run([program("promtool"), "test", "rules", cases], capture_output=True)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


@contextmanager
def running(*command):
    with subprocess.Popen(command, env=environment()) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.mark.slow
def test_prometheus_scrapes_the_demo_with_a_viewer_key_and_raises_each(sqlite_url, tmp_path):
    def alerts():
        """Pending ones too, since some take half an hour to fire."""
        with suppress(httpx.HTTPError, ValueError):
            found = httpx.get(f"http://{address}/api/v1/alerts", trust_env=False).json()
            return {a["labels"]["alertname"]: a["annotations"] for a in found["data"]["alerts"]}
        return {}

    address, prometheus = f"127.0.0.1:{free_port()}", program("prometheus")
    with Service(sqlite_url, admin_keys=ADMIN) as service:
        config = (DEPLOY / "prometheus.yml").read_text().replace("8000", str(service.port))
        config = "global: {evaluation_interval: 1s}\n" + config.replace("15s", "1s")
        rules = (DEPLOY / "alerts.yml").read_text()
        (tmp_path / "prometheus.yml").write_text(config)
        (tmp_path / "alerts.yml").write_text(rules)
        (tmp_path / "viewer.key").write_text(make_key(service, "viewer")["key"])
        options = [f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/db"]
        demo = ["demo", "--url", service.url, "--api-key", ADMIN, "--devices", "8", "--pace", "10"]
        with running(prometheus, *options, f"--web.listen-address={address}"):
            expected = set(re.findall(r"alert: (\w+)", rules)) - {"BudgetedUcbNotReady"}
            with running(*COMMAND, *demo):

                def all_are_raised():
                    for _ in range(3):
                        service.http.get("/fleet")  # Refused, for want of a key.
                    return (raised := alerts()).keys() == expected and raised

                raised = wait_until(all_are_raised, "the alerts")
            assert raised["BudgetedUcbDevicesSilent"]["summary"] == "Silent devices: 1."
            service.kill()
            down = wait_until(lambda: alerts().get("BudgetedUcbNotReady"), "the last alert")
            assert down["summary"] == f"127.0.0.1:{service.port} is not ready."
