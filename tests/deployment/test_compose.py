"""The compose file's topology, run as plain processes behind the real nginx configuration."""

import subprocess
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import yaml

from tests.support.api import every_page, ok, refused
from tests.support.machine import ROOT, environment, free_port, program, wait_until
from tests.support.service import COMMAND, Service

TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.fixture(scope="module")
def services():
    """As Compose itself reads the file, which also validates it."""
    has_plugin = subprocess.run("docker compose version", shell=True, capture_output=True)
    compose = [program("docker-compose")] if has_plugin.returncode else ["docker", "compose"]
    command = [*compose, "--profile", "loadtest", "config"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return yaml.safe_load(result.stdout)["services"]


def settings_of(service):
    return {k.removeprefix("BUDGETED_UCB_").lower(): v for k, v in service["environment"].items()}


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def nginx(folder, replicas):
    port = free_port()
    site = (ROOT / "deploy/nginx.conf").read_text().replace("8080", f"127.0.0.1:{port}")
    for name, replica in replicas.items():
        site = site.replace(f"{name}:8000", f"127.0.0.1:{replica.port}")
    paths = "".join(f"{kind}_temp_path {kind};" for kind in TEMPORARY)
    main = "daemon off; master_process off; pid pid; events {}"
    (folder / "nginx.conf").write_text(f"{main} http {{ {paths}\n{site} }}")
    with running(program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "log"):
        wait_until((folder / "pid").exists, "nginx to start")
        yield f"http://127.0.0.1:{port}"


def test_only_nginx_is_published_and_only_on_loopback(services):
    ((name, (port,)),) = [(n, s["ports"]) for n, s in services.items() if "ports" in s]
    assert name == "nginx"
    assert "127.0.0.1" in str(port)


def test_the_fleet_and_the_load_test_outlive_a_replica(services, postgres_url, tmp_path):
    def simulator(name, *options):
        settings = environment(**settings_of(services[name]) | {"url": url})
        command = (*COMMAND, *services[name]["command"], *options)
        return running(*command, env=settings, stdout=subprocess.PIPE, text=True)

    def decisions():
        return ok(http.get("/fleet"))["decisions"]

    with ExitStack() as stack:
        replicas = {
            name: stack.enter_context(Service(**settings_of(each) | {"database_url": postgres_url}))
            for name, each in services.items()
            if name.startswith("replica")
        }
        first, second = replicas.values()
        url = stack.enter_context(nginx(tmp_path, replicas))
        key = {"Authorization": f"Bearer {settings_of(services['fleet'])['api_key']}"}
        http = stack.enter_context(httpx.Client(base_url=url, headers=key))
        refused(httpx.get(f"{url}/fleet"), 401, "unauthorized")
        for size in (2 << 20, 9 << 20):
            refused(http.post("/decide", content=b" " * size), 413, "too_large")

        with simulator("fleet"), simulator("loadtest", "--seconds=3", "--devices=50") as load:
            wait_until(lambda: every_page(http, "/devices", prefix="load-"), "the load test")
            started_at = decisions()
            wait_until(lambda: decisions() > started_at + 200, "some load")
            first.kill()
            assert "counters match" in load.communicate()[0]
            assert load.returncode == 0
            after_the_load = decisions()
            wait_until(lambda: decisions() > after_the_load, "the fleet to carry on")

        second.kill()
        response = http.post("/decide", json={})
        refused(response, 503, "unavailable")
        assert response.headers["retry-after"] == "1"
