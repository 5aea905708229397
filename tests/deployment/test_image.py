"""What can be checked of the image without a Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api import Device
from tests.support.machine import ROOT, environment, program
from tests.support.service import Service

TEXT = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
STAGES = [re.findall(r"^([A-Z]+) (.*)", stage, re.MULTILINE) for stage in TEXT.split("\nFROM ")]


def test_hadolint_finds_nothing():
    result = subprocess.run([program("hadolint"), "Dockerfile"], cwd=ROOT, capture_output=True)
    assert result.returncode == 0, result.stdout.decode()


def test_the_context_holds_just_what_is_copied():
    copied = {path for verb, rest in STAGES[0] if verb == "COPY" for path in rest.split()[:-1]}
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied


@pytest.mark.slow
def test_the_build_steps_give_a_healthy_service(tmp_path):
    """Installs from the package index, as a build does."""
    source, venv = tmp_path / "src", tmp_path / "venv"
    source.mkdir()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for verb, rest in STAGES[0]:
        if verb == "COPY":
            *names, target = rest.split()
            for name in names:
                copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
                copy(ROOT / name, source / target)
        elif verb == "RUN":
            step = rest.replace("/opt/venv", str(venv))
            subprocess.run(
                step, shell=True, check=True, cwd=source, env=environment() | {"PATH": path}
            )
    shutil.rmtree(source)

    final = dict(STAGES[1])
    assert int(final["USER"]) > 0
    command, *arguments = json.loads(final["ENTRYPOINT"]) + json.loads(final["CMD"])
    python, *probe = json.loads(final["HEALTHCHECK"].partition("CMD ")[2])

    def is_healthy():
        check = [venv / "bin" / python, *probe]
        return not subprocess.run(check, env=environment(port=service.port)).returncode

    with Service("", command=[venv / "bin" / command, *arguments]) as service:
        assert Device(service.http, "pump").register().decide()["round"] == 1
        assert service.http.get("/static/swagger-ui.css").is_success
        assert is_healthy()
        loadtest = [venv / "bin" / command, "loadtest", "--url", service.url, "--seconds", "0.2"]
        subprocess.run([*loadtest, "--devices", "5"], check=True, env=environment())
    assert not is_healthy()
