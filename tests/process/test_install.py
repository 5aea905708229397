"""The distribution works away from the checkout, on the service's own dependencies."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.api import Device
from tests.support.machine import ROOT, environment, program
from tests.support.service import Service


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def pip(*arguments, cwd):
    return run(sys.executable, "-m", "pip", "--isolated", *arguments, cwd=cwd)


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_it_serves_and_simulates_when_installed(tmp_path, source):
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    if source == "wheel":
        pip("wheel", *offline, ROOT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        git, copy = program("git"), tmp_path / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        identity = ("-c", "user.name=test", "-c", "user.email=test@localhost")
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
            run(git, *step, cwd=copy)
        package = f"git+{copy.as_uri()}"

    # The dependencies are borrowed by path, which leaves out the checkout's editable install.
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=tmp_path)
    (site_packages,) = venv.glob("lib/*/site-packages")
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, command = venv / "bin/python", venv / "bin/budgeted-ucb"
    run(python, "-m", "pip", "install", *offline, "--ignore-installed", package, cwd=tmp_path)
    where = "import budgeted_ucb_migrations as m; print(m.__file__)"
    assert Path(run(python, "-c", where, cwd=tmp_path)).is_relative_to(venv)

    with Service(f"sqlite:///{tmp_path}/installed.db", command=(command, "serve")) as service:
        assert Device(service.http, "pump").register().decide()["round"] == 1
        for page in ("/", "/static/main.js", "/static/swagger-ui.css"):
            assert service.http.get(page).status_code == 200
        options = ("--url", service.url, "--rounds", "20", "--seeds", "2")
        assert "share" in run(command, "simulate", *options, cwd=tmp_path)
