"""The compose file's ChirpStack controller, with a broker and a stand-in on the engine's host."""

import json
import secrets
import select
import socket
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest
from paho.mqtt import publish

from tests.chirpstack.servers import mosquitto
from tests.containers.images import run
from tests.containers.stack import inspect, is_healthy
from tests.lorawan.stand_in import TOKEN, StandIn, up_event
from tests.support.api import ok
from tests.support.machine import program, unavailable, wait_until

pytestmark = pytest.mark.containers

HOST = "host.docker.internal"
LOGIN = {"username": "controller", "password": secrets.token_hex()}
HANDLED = 'budgeted_ucb_controller_uplinks_total{outcome="handled"} 1.0'


@contextmanager
def forwarded(address, port):
    """Yields a port at `address` that leads to `port` on loopback."""

    class Handler(BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as inner:
                other = {self.request: inner, inner: self.request}
                while data := (end := select.select(list(other), [], [])[0][0]).recv(65_536):
                    other[end].sendall(data)

    try:
        server = ThreadingTCPServer((address, 0), Handler)
    except OSError:
        unavailable("The controller's test must run on the engine's own machine")
    with server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


class Network:
    """A broker that wants a login, and a stand-in for ChirpStack, both in reach of containers."""

    def __init__(self, address, folder, exits):
        run(program("mosquitto_passwd"), "-b", "-c", folder / "logins", *LOGIN.values())
        # Started by root, it would turn into a user who may not read the folder.
        settings = f"user root\npassword_file {folder}/logins\n"
        self._broker = exits.enter_context(closing(mosquitto(folder, settings)))
        self.server = exits.enter_context(closing(StandIn()))
        mqtt = exits.enter_context(forwarded(address, self._broker.port))
        api = exits.enter_context(forwarded(address, self.server.port))
        user = LOGIN["username"]
        self.options = f"--mqtt mqtt://{user}@{HOST}:{mqtt} --server http://{HOST}:{api}"

    def send_an_uplink(self, eui):
        topic, event = f"application/1/device/{eui}/event/up", up_event(0, eui).SerializeToString()
        publish.single(topic, event, 1, hostname="127.0.0.1", port=self._broker.port, auth=LOGIN)


@pytest.fixture
def network(images, tmp_path):
    container = ("docker", "run", "--rm", f"--add-host={HOST}:host-gateway", images["PYTHON_IMAGE"])
    address = run(*container, "getent", "ahostsv4", HOST).split()[0]
    with ExitStack() as exits:
        yield Network(address, tmp_path, exits)


@pytest.fixture
def controller(stack, network, tmp_path):
    """Runs it until it has handled an uplink of this device, and then stops and removes it."""

    def run_once(eui, options, key=""):
        file = tmp_path / ".env"
        file.write_text(
            f"CONTROLLER_OPTIONS={network.options} {options}\nCONTROLLER_KEY={key}\n"
            f"CHIRPSTACK_TOKEN={TOKEN}\nMQTT_PASSWORD={LOGIN['password']}\n"
        )
        stack.compose("--env-file", file, "up", "--detach", "controller")
        container = stack.container("controller")
        try:
            wait_until(lambda: is_healthy(container), "the controller to be ready")
            network.send_an_uplink(eui)
            scrape = ("curl", "-fsS", "--noproxy", "*", "http://controller:8000/metrics")
            neighbour = ("docker", "exec", stack.container("nginx"))
            wait_until(lambda: HANDLED in run(*neighbour, *scrape), "the uplink to be handled")
            run("docker", "stop", container)
            assert inspect(container)["State"]["ExitCode"] == 0
        finally:
            print(run("sh", "-c", f"docker logs {container} 2>&1"))
            run("docker", "rm", "--force", container)

    return run_once


def test_it_is_a_dry_run_unless_told(stack, network, controller):
    controller(eui := "00000000000000d1", "--no-frame-log", key=stack.key)
    assert network.server.updates == []
    assert stack.http.get(f"/devices/{eui}").status_code == 404


def test_a_pilot_writes_and_outlasts_the_container(stack, network, controller, tmp_path):
    body = {"name": "controller", "role": "gateway", "group": "lorawan"}
    key = ok(stack.http.post("/keys", json=body), 201)["key"]
    controller(eui := "00000000000000d2", "--write --holdout 0.01", key)
    assert eui in network.server.updates
    assert ok(stack.http.get(f"/devices/{eui}"))["group"] == "lorawan"
    command = "--env-file", tmp_path / ".env", "run", "--rm", "-T", "controller", "chirpstack"
    assert json.loads(stack.compose(*command, "report", "--json"))["devices"]["budgeted-ucb"] == 1
