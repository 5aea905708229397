"""The controller's systemd unit. Its command runs here as a plain child, outside the sandbox."""

import re
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest

from tests.lorawan.stand_in import TOKEN
from tests.support.machine import PATIENCE_S, ROOT, environment, free_port, program, wait_until

FILE = ROOT / "deploy/budgeted-ucb-controller.service"
UNIT = FILE.read_text().replace("/opt/budgeted-ucb", sys.prefix)


def assignments(text):
    return dict(re.findall(r"^(\w+)=(.*)", text, re.MULTILINE))


def test_systemd_finds_nothing_wrong(tmp_path):
    (copy := tmp_path / FILE.name).write_text(UNIT)
    command = [program("systemd-analyze"), "verify", copy]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert FILE.name not in result.stderr  # A misspelt setting is only a warning.


@pytest.mark.slow
def test_its_command_with_the_example_file_is_a_dry_run_that_stops_cleanly(network, tmp_path):
    def is_ready():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/readyz", trust_env=False).is_success

    (broker, server), port, log = network, free_port(), tmp_path / "log"
    example = (ROOT / "deploy/controller.env.example").read_text()
    ports = {"1883": broker.port, "8080": server.port, "8000": free_port()}
    example = re.sub(r"(?<=:)\d+", lambda found: str(ports[found[0]]), example)
    variables = assignments(example.replace("TOKEN=", f"TOKEN={TOKEN}"))
    command = re.sub(r"\$(\w+)", lambda name: variables[name[1]], assignments(UNIT)["ExecStart"])
    variables |= environment(monitor_port=port)
    with (
        log.open("w") as out,
        subprocess.Popen(
            command.split(), env=variables, cwd=tmp_path, stdout=out, stderr=out
        ) as process,
    ):
        try:
            wait_until(is_ready, "the controller to be ready")
        finally:
            process.terminate()
        assert process.wait(PATIENCE_S) == 0, log.read_text()
    assert "A dry run" in log.read_text()
