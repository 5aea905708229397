"""The two distributions work away from the checkout, alone and together."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.support.api import Device
from tests.support.docs import blocks
from tests.support.machine import ROOT, environment, program
from tests.support.service import Service

SERVICE, SDK = "budgeted-ucb", "budgeted-ucb-client"
SOURCES = {SERVICE: ROOT, SDK: ROOT / "clients"}
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")
slow = pytest.mark.slow


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


class Venv:
    """Dependencies are borrowed by path, which leaves out the checkout's editable install."""

    def __init__(self, folder):
        self.folder = folder
        run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder.parent)
        (self.site,) = folder.glob("lib/*/site-packages")
        (self.site / "lent.pth").write_text(sysconfig.get_path("purelib"))

    def python(self, *arguments):
        return run(self.folder / "bin/python", *arguments, cwd=self.folder).strip()

    def pip(self, *arguments):
        return self.python("-m", "pip", "--isolated", *arguments)

    def install(self, *arguments):
        self.pip("install", *OFFLINE, "--no-compile", "--ignore-installed", *arguments)

    def client_folder(self):
        code = "import inspect, budgeted_ucb_client as c; print(inspect.getfile(c.Client))"
        return Path(self.python("-c", code)).parents[1]


@pytest.fixture
def venv(tmp_path):
    return Venv(tmp_path / "venv")


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    def build(source):
        folder = tmp_path_factory.mktemp("wheel")
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=source)
        return next(folder.glob("*.whl"))

    return {name: build(source) for name, source in SOURCES.items()}


def package(name, source, wheels, folder):
    if source == "wheel":
        return wheels[name]
    if source == "sdist":
        build = ("-m", "hatchling", "build", "-t", "sdist", "-d", folder)
        run(sys.executable, *build, cwd=SOURCES[name])
        return next(folder.glob("*.tar.gz"))
    git, copy = program("git"), folder / "copy"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    identity = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run(git, *step, cwd=copy)
    if name == SERVICE:
        return f"git+{copy.as_uri()}"
    (printed,) = [each for each in blocks("docs/gateway.md", "sh") if "pip install" in each]
    return printed.split('"')[1].replace("$REPOSITORY", copy.as_uri())


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=slow)])
def test_the_service_serves_and_simulates_when_installed(tmp_path, venv, wheels, source):
    venv.install(package(SERVICE, source, wheels, tmp_path))
    where = "import budgeted_ucb_migrations as m; print(m.__file__)"
    assert Path(venv.python("-c", where)).is_relative_to(venv.site)
    assert venv.client_folder().is_relative_to(venv.site)

    command = venv.folder / "bin/budgeted-ucb"
    with Service(f"sqlite:///{tmp_path}/installed.db", command=(command, "serve")) as service:
        assert Device(service.http, "pump").register().decide()["round"] == 1
        for page in ("/", "/static/main.js", "/static/swagger-ui.css"):
            assert service.http.get(page).status_code == 200
        options = ("--url", service.url, "--rounds", "20", "--seeds", "2")
        assert "share" in run(command, "simulate", *options, cwd=tmp_path)


@slow
@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_the_sdk_installs_alone(tmp_path, venv, wheels, source, sqlite_service, name):
    venv.install(package(SDK, source, wheels, tmp_path))
    installed = {path.name for path in venv.site.iterdir() if path.suffix != ".dist-info"}
    assert installed == {"lent.pth", "budgeted_ucb_client"}
    assert (venv.site / "budgeted_ucb_client/py.typed").exists()
    gateway = f"""
import json, importlib.metadata, budgeted_ucb_client
client = budgeted_ucb_client.Client({sqlite_service.url!r})
client.register({name!r}, [2])
print(json.dumps([client.decide({name!r}, 30).level, importlib.metadata.requires({SDK!r})]))
"""
    assert json.loads(venv.python("-c", gateway)) == [2, ["httpx<1,>=0.28"]]


def test_the_two_share_no_file_and_agree_on_versions(wheels):
    with ZipFile(wheels[SERVICE]) as service, ZipFile(wheels[SDK]) as sdk:
        assert not set(service.namelist()) & set(sdk.namelist())
    service, sdk = (
        tomllib.loads((source / "pyproject.toml").read_text())["project"]
        for source in SOURCES.values()
    )
    assert sdk["version"] == service["version"]
    assert set(sdk["dependencies"]) < set(service["dependencies"])
    assert not [each for each in service["dependencies"] if "budgeted" in each]


@slow
@pytest.mark.parametrize("order", [(SERVICE, SDK), (SDK, SERVICE)], ids=" then ".join)
def test_either_can_be_removed_from_beside_the_other(venv, wheels, order):
    for name in order:
        venv.install(wheels[name])
    assert venv.client_folder() == venv.site
    left = {SERVICE: venv.site, SDK: venv.site / "budgeted_ucb_bundled"}
    for name in order:
        venv.pip("uninstall", "--yes", name)
        assert venv.client_folder() == left[name]
        venv.install(wheels[name])
    venv.pip("uninstall", "--yes", *order)
    assert [path.name for path in venv.site.rglob("*") if path.is_file()] == ["lent.pth"]


@slow
def test_the_services_copy_is_typed_and_needs_no_site_folder(venv, wheels):
    venv.install("--target", venv.folder, wheels[SERVICE])  # Where Python is run.
    assert venv.client_folder() == venv.folder / "budgeted_ucb_bundled"

    typed = Venv(venv.folder.with_name("typed"))
    typed.install(wheels[SERVICE])
    code = "from budgeted_ucb_client import Client; reveal_type(Client().decide('a', 1).level)"
    assert 'float"' in typed.python("-m", "mypy", "-c", code)


@slow
def test_an_editable_install_uses_the_checkouts_client(venv):
    venv.install("--editable", ROOT)
    assert venv.client_folder() == ROOT / "clients"
