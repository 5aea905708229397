"""`budgeted-ucb chirpstack` as a child process, and what it says of each uplink."""

import re
import subprocess
import threading
from collections import defaultdict
from typing import NamedTuple

import httpx

from tests.support.api import metrics
from tests.support.machine import PATIENCE_S, environment, wait_until
from tests.support.service import COMMAND, run_command

PLUGIN = "budgeted_ucb"
SELECTED = {"budgeted_ucb": "on"}
HANDLED = re.compile(r"DEBUG (\w{16}) fCnt=(\d+) (?:used DR(\d+)/(\d+)(?:x(\d))?)?")


class Credit(NamedTuple):
    """The rate and the power index are None for an uplink that was skipped."""

    counter: int
    rate: int | None
    power_index: int | None
    repeats: int


def heard(device):
    """The credits that would be right."""
    rate_at_sf0 = device.band.sf7_rate + 7
    delivered = [uplink for uplink in device.uplinks if uplink.delivered]
    return [(x.counter, rate_at_sf0 - x.sf, x.power_index, x.repeats) for x in delivered]


def addresses(network):
    broker, server = f"mqtt://127.0.0.1:{network.broker.port}", f"http://{network.server.address}"
    return "--mqtt", broker, "--server", server


def print_plugin(folder):
    printed = run_command("chirpstack", "--print-plugin")
    assert printed.returncode == 0, printed.stderr
    path = folder / "budgeted_ucb.js"
    path.write_text(printed.stdout)
    return path


class Controller:
    """`settings` become BUDGETED_UCB_* variables."""

    def __init__(self, network, *options, is_verbose=True, **settings):
        self._network = network
        self._environment = environment(**{"chirpstack_token": network.server.token} | settings)
        self._command = [
            *(*COMMAND, "chirpstack", "--monitor-port", "0", *map(str, options)),
            *addresses(network),
            *["--verbose"] * is_verbose,
        ]
        self.lines, self.credits = [], defaultdict(list)
        self._awaited = defaultdict(int)
        self.start()

    def start(self):
        subscriptions = self.subscriptions
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        try:
            self.wait(lambda: self.subscriptions > subscriptions)
        except BaseException:
            self.close()
            raise

    @property
    def subscriptions(self):
        return self.output.count("Listening to")

    @property
    def output(self):
        return "".join(self.lines)

    @property
    def warnings(self):
        return [line for line in self.lines if " WARNING " in line]

    def get(self, path):
        url = re.findall(r"metrics are at (http://\S+)\.", self.output)[-1]
        # There is no TLS here, and loading certificates for each call would take most of a core.
        return httpx.get(url + path, trust_env=False, verify=False, timeout=PATIENCE_S)

    def faults(self):
        """The sentences that /readyz gives, which come with a 503."""
        reply = self.get("/readyz")
        faults = reply.json().get("faults", [])
        assert reply.status_code == (503 if faults else 200)
        return faults

    def metrics(self):
        return {name.removeprefix("controller_"): x for name, x in metrics(self).items()}

    def expect(self, devices):
        """Each of these has sent one more event."""
        for device in devices:
            self._awaited[device.eui] += 1

    def is_done_with(self, device):
        return len(self.credits[device.eui]) >= self._awaited[device.eui]

    def play(self, devices, rounds, others=()):
        """Real uplinks are minutes apart, so each is wholly handled before its device's next.

        A device sits a round out while the controller is still busy with its last uplink.
        `others` are those of the devices that it does not select.
        """
        left = dict.fromkeys(devices, rounds)
        while playing := [device for device in devices if left[device]]:
            self.wait(lambda: any(map(self.is_done_with, playing)))
            ready = list(filter(self.is_done_with, playing))
            self.expect(x for x in self._network.play_round(ready) if x not in others)
            for device in ready:
                left[device] -= 1
        self.wait(lambda: all(map(self.is_done_with, devices)))

    def wait(self, condition):
        def holds():
            assert self._process.poll() is None, self.output
            return condition()

        wait_until(holds, "the controller")

    def kill(self):
        self._process.kill()
        self.close()

    def close(self):
        self._process.terminate()
        self._process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        return self._process.returncode

    def _read(self):
        with self._process.stdout as stream:
            for line in stream:
                self.lines.append(line)
                if handled := HANDLED.search(line):
                    eui, *numbers, repeats = handled.groups()
                    credit = Credit(*(n and int(n) for n in numbers), int(repeats or 1))
                    self.credits[eui].append(credit)
