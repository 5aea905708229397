import re
import secrets
import subprocess
from contextlib import ExitStack, closing, contextmanager

import httpx
import pytest
from paho.mqtt import publish

from tests.chirpstack.servers import mosquitto
from tests.lorawan.stand_in import TOKEN, StandIn
from tests.support.machine import PATIENCE_S, environment, wait_until
from tests.support.service import COMMAND


class Running:
    """The real command, with a topic of its own."""

    def __init__(self, broker, server, log, options, token, variables):
        self._broker, self._log, self._topic = broker, log, secrets.token_hex(4)
        self._command = [
            *(*COMMAND, "chirpstack", "--verbose", "--no-frame-log", "--topic", self._topic),
            *("--monitor-port", "0", "--mqtt", f"mqtt://127.0.0.1:{broker.port}"),
            *("--server", f"http://127.0.0.1:{server.port}", *options),
        ]
        self._environment = environment(chirpstack_token=token) | variables
        self.start()

    def start(self):
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                self._command, env=self._environment, stdout=log, stderr=log
            )

    def wait(self, subscriptions=1):
        def listens():
            assert self._process.poll() is None, self.output
            return self.output.count("Listening to") >= subscriptions

        wait_until(listens, "a subscription")

    @property
    def output(self):
        return self._log.read_text()

    def get(self, path):
        url = re.search(r"metrics are at (http://\S+)\.", self.output)[1]
        return httpx.get(url + path, trust_env=False, timeout=PATIENCE_S)

    def metric(self, name):
        line = re.search(
            f"^budgeted_ucb_controller_{re.escape(name)} (.*)", self.get("/metrics").text, re.M
        )
        return float(line[1])

    def signal(self, number):
        self._process.send_signal(number)

    def publish_all(self, events, qos=0):
        messages = [(self._topic, event.SerializeToString(), qos) for event in events]
        publish.multiple(messages, hostname="127.0.0.1", port=self._broker.port)

    def publish(self, message):
        publish.single(self._topic, message, qos=1, hostname="127.0.0.1", port=self._broker.port)

    def hear(self, event):
        """Returns what the command made of it."""
        start, mark = len(self.output), f"{event.device_info.dev_eui} fCnt={event.f_cnt} "
        self.publish(event.SerializeToString())
        rest = wait_until(lambda: self.output[start:].partition(mark)[2], "the uplink's line")
        return rest.splitlines()[0]

    def close(self):
        self._process.terminate()
        assert self._process.wait(PATIENCE_S) == 0, self.output
        assert "Traceback" not in self.output
        assert TOKEN not in self.output


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    """A real broker, and a stand-in for ChirpStack."""
    with ExitStack() as stack:
        broker = stack.enter_context(closing(mosquitto(tmp_path_factory.mktemp("broker"))))
        yield broker, stack.enter_context(closing(StandIn()))


@pytest.fixture(scope="session")
def controlling(network, tmp_path_factory):
    @contextmanager
    def run(*options, token=TOKEN, broker=network[0], server=network[1], wait=True, **variables):
        log = tmp_path_factory.mktemp("controller") / "log"
        with closing(Running(broker, server, log, options, token, variables)) as running:
            if wait:
                running.wait()
            yield running

    return run


@pytest.fixture
def eui():
    return secrets.token_hex(8)
