"""The real compose file, as a project of its own on a free loopback port."""

import json
import os
import secrets
from functools import cache

import httpx

from tests.containers.images import run, succeeds
from tests.support.machine import PATIENCE_S, ROOT, free_port, program, wait_until

REPLICAS = ("replica-1", "replica-2")
CONTROLLER_VARIABLES = ("CONTROLLER_OPTIONS", "CONTROLLER_KEY", "CHIRPSTACK_TOKEN", "MQTT_PASSWORD")


@cache
def compose_command():
    has_plugin = succeeds("sh", "-c", "docker compose version")
    return ("docker", "compose") if has_plugin else (program("docker-compose"),)


class Stack:
    def __init__(self, images):
        self.project, self.images = f"ucbtest{secrets.token_hex(4)}", images
        self.key, port = secrets.token_hex(), free_port()
        self.url = f"http://127.0.0.1:{port}"
        # They would win over a test's own file, and might lead to a real network.
        inherited = {k: v for k, v in os.environ.items() if k not in CONTROLLER_VARIABLES}
        self._variables = inherited | images | {"PORT": str(port), "ADMIN_KEY": self.key}
        headers = {"Authorization": f"Bearer {self.key}"}
        # A reload of nginx closes idle connections, so none is kept.
        self.http = httpx.Client(
            base_url=self.url,
            headers=headers | {"Connection": "close"},
            timeout=PATIENCE_S,
            trust_env=False,
        )

    def compose(self, *arguments):
        options = ("--project-name", self.project, "--file", "docker-compose.yml")
        return run(*compose_command(), *options, *arguments, cwd=ROOT, env=self._variables)

    def up(self):
        """All but the simulated fleet."""
        self.compose("up", "--detach", "nginx")
        wait_until(lambda: is_healthy(self.container("nginx")), "nginx to be healthy")

    def container(self, service):
        labels = {"project": self.project, "service": service}
        filters = [f"--filter=label=com.docker.compose.{k}={v}" for k, v in labels.items()]
        return run("docker", "ps", "--all", "--quiet", "--no-trunc", *filters)

    def network(self, name):
        return f"{self.project}_{name}"

    def address(self, container):
        networks = inspect(container)["NetworkSettings"]["Networks"]
        return networks[self.network("default")]["IPAddress"]

    def close(self):
        self.http.close()
        everything = ("--volumes", "--rmi", "local", "--timeout", "1")
        self.compose("--profile", "chirpstack", "down", *everything)


def inspect(container):
    return json.loads(run("docker", "inspect", container))[0]


def is_healthy(container):
    return inspect(container)["State"]["Health"]["Status"] == "healthy"
