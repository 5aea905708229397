"""`budgeted-ucb chirpstack` as a child process, and what it says of each uplink."""

import re
import subprocess
import threading
from collections import defaultdict
from typing import NamedTuple

from tests.support.machine import PATIENCE_S, environment, wait_until
from tests.support.service import COMMAND, run_command

PLUGIN = "budgeted_ucb"
SELECTED = {"budgeted_ucb": "on"}
HANDLED = re.compile(r"(\w{16}) fCnt=(\d+) (?:used DR(\d+)/(\d+))?")


class Credit(NamedTuple):
    """The rate and the power index are None for an uplink that was skipped."""

    counter: int
    rate: int | None
    power_index: int | None


def print_plugin(folder):
    printed = run_command("chirpstack", "--print-plugin")
    assert printed.returncode == 0, printed.stderr
    path = folder / "budgeted_ucb.js"
    path.write_text(printed.stdout)
    return path


class Controller:
    def __init__(self, network, *options):
        self._network = network
        self._command = [
            *(*COMMAND, "chirpstack", "--verbose", *map(str, options)),
            *("--mqtt", f"mqtt://127.0.0.1:{network.broker.port}"),
            *("--server", f"http://{network.server.address}"),
        ]
        self.lines, self.credits = [], defaultdict(list)
        self._awaited = defaultdict(int)
        self.start()

    def start(self):
        subscriptions = self.subscriptions
        self._process = subprocess.Popen(
            self._command,
            env=environment(chirpstack_token=self._network.server.token),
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

    def expect(self, devices):
        """Each of these has sent one more event."""
        for device in devices:
            self._awaited[device.eui] += 1

    def is_done_with(self, device):
        return len(self.credits[device.eui]) >= self._awaited[device.eui]

    def play(self, devices, rounds):
        """Real uplinks are minutes apart, so each is wholly handled before the next."""
        for _ in range(rounds):
            self.expect(self._network.play_round(devices))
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
                if handled := HANDLED.match(line):
                    eui, *numbers = handled.groups()
                    self.credits[eui].append(Credit(*(n and int(n) for n in numbers)))
