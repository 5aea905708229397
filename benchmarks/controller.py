"""How many uplinks the controller handles, with a real broker and service but no ChirpStack.

`python -m benchmarks.controller`. docs/lorawan-results.md has the method.
"""

import json
import socket
import struct
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Annotated, Any, NamedTuple

import typer
from chirpstack_api import api, gw

from budgeted_ucb_client import Client, DeviceItem
from budgeted_ucb_lorawan.chirpstack import notes, variables
from budgeted_ucb_lorawan.chirpstack.fleet import MOST_WAITING
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.control.choices import DEFAULT_LEASE, LIFETIME_S, Basis, Choice
from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import EU868
from tests.chirpstack import frames, servers
from tests.chirpstack.console import Console
from tests.chirpstack.controller import PLUGIN, SELECTED, Controller
from tests.chirpstack.stand_in import formats
from tests.chirpstack.stand_in.api import Api
from tests.chirpstack.stand_in.mac import Frame
from tests.chirpstack.stand_in.records import Record, Records
from tests.support.service import Service

# Too little margin to go a step lower, so that even a new learner leaves each device where it is.
SETTING, SNR_DB, PAYLOAD_BYTES, INTERVAL_S = Setting(5, 0), -5.0, 10, 600
ADDRESS, FIRST_COUNTER, DEVICES_PER_GATEWAY = "01020304", 100, 100
TICK_S, LONGEST_START_S = 0.01, 600
STEP, MOST_STEPS, KEEPS_UP_AT, OVERLOAD = 1.5, 8, 0.9, 3
MQTT_CONNECT, MQTT_PUBLISH = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00", 0x30
HEADINGS = (
    "Devices", "Offered a second", "Handled", "Dropped or skipped", "Longest wait, s",
    "CPU ms an uplink", "MB", "Calls to ChirpStack an uplink",
)  # fmt: skip


class Mode(StrEnum):
    CONTROL = "control"
    PILOT = "pilot"
    DRY_RUN = "dry-run"


# Few enough that no first uplink goes without a read that it needs.
FIRST_AT_ONCE = {Mode.CONTROL: 1500, Mode.PILOT: 1500, Mode.DRY_RUN: 350}
OPTIONS = {Mode.CONTROL: ["--write"], Mode.PILOT: ["--write", "--holdout", "0.2"], Mode.DRY_RUN: []}


def _frame(counter: int) -> Any:
    return Frame(False, frames.ADR, counter, None, PAYLOAD_BYTES)


def _heard(device: int) -> Any:
    lora = {"bandwidth": 125_000, "spreading_factor": 7, "code_rate": "CR_4_5"}
    gateway = {"gateway_id": f"{device // DEVICES_PER_GATEWAY:016x}", "uplink_id": 1 + device}
    return gw.UplinkFrame(
        tx_info={"frequency": 867_100_000 + 200_000 * (device % 8), "modulation": {"lora": lora}},
        rx_info=gateway
        | {"rssi": -122, "snr": SNR_DB, "context": bytes(4), "crc_status": "CRC_OK"},
    )


@cache
def _frame_log(latest_counter: int) -> list[Any]:
    counters = range(latest_counter + 1 - servers.USUAL_LOG_HISTORY, latest_counter + 1)
    entries = [formats.logged_uplink(ADDRESS, _frame(each), _heard(0)) for each in counters]
    for counter, entry in zip(counters, entries, strict=True):
        entry.id = str(counter)
    return entries


class Uplinks:
    """The devices send in turn, on a clock of their own. It is also their frame logs, by EUI."""

    def __init__(self, records: Any, broker: socket.socket) -> None:
        self._broker, self._start_s, self.sent = broker, time.time(), 0
        devices = [record.message for record in records.tables["Device"].values()]
        self._templates = [self._template(records.describe(device)) for device in devices]

    def __getitem__(self, eui: str) -> list[Any]:
        return _frame_log(FIRST_COUNTER + (self.sent - 1 - int(eui, 16)) // len(self._templates))

    def send(self, count: int) -> None:
        numbers, self.sent = range(self.sent, self.sent + count), self.sent + count
        self._broker.sendall(b"".join(map(self._packet, numbers)))

    def _packet(self, number: int) -> bytes:
        """An MQTT client would take a good part of a core that the others need."""
        rounds, device = divmod(number, len(self._templates))
        time_s = self._start_s + INTERVAL_S * number / len(self._templates)
        moment = datetime.fromtimestamp(time_s, UTC).isoformat().encode()
        topic, event = self._templates[device]
        body = topic + event % (number, moment, FIRST_COUNTER + rounds, moment)
        return bytes([MQTT_PUBLISH, 0x80 | len(body) % 128, len(body) // 128]) + body

    @staticmethod
    def _template(info: Any) -> tuple[bytes, bytes]:
        topic = f"application/{info.application_id}/device/{info.dev_eui}/event/up".encode()
        heard = _heard(int(info.dev_eui, 16))
        event = json.loads(formats.up_event(info, ADDRESS, _frame(0), SETTING.dr, heard, "eu868"))
        event |= {"deduplicationId": f"{str(uuid.uuid4())[:24]}%012x", "time": "%s", "fCnt": "%d"}
        event["rxInfo"][0]["nsTime"] = "%s"
        text = json.dumps(event, separators=(",", ":")).replace('"%d"', "%d")
        return struct.pack(">H", len(topic)) + topic, text.encode()


class Reading(NamedTuple):
    time_s: float
    sent: int
    metrics: dict[str, float]
    calls: Counter[str]

    @property
    def handled(self) -> float:
        return self.metrics['uplinks_total{outcome="handled"}']

    @property
    def done(self) -> float:
        return sum(x for name, x in self.metrics.items() if name.startswith("uplinks_total"))


class Bench:
    def __init__(self, uplinks: Uplinks, server: Any, controller: Any, devices: int) -> None:
        self._uplinks, self._server, self._controller = uplinks, server, controller
        self._devices = devices

    def introduce(self, name: str, at_once: int) -> None:
        """Each device's first uplink after a start reads the device, and registers it."""
        before = now = self._read()
        while now.done < self._devices:
            if now.time_s - before.time_s > LONGEST_START_S:
                raise SystemExit(f"Only {now.done:,.0f} first uplinks were handled in time.")
            self._uplinks.send(min(int(now.done) + at_once, self._devices) - now.sent)
            time.sleep(0.5)
            now = self._read()
        self._print(name, before, now)

    def offer(self, name: str, rate: float, seconds: float, lead_in_s: float = 1) -> float:
        """Returns the uplinks handled a second. The sending goes on while the metrics are read."""
        stop = threading.Event()
        (sender := threading.Thread(target=self._send, args=(rate, stop))).start()
        try:
            time.sleep(lead_in_s)
            before = self._read()
            time.sleep(seconds)
            after = self._read()
        finally:
            stop.set()
            sender.join()
        self._print(name, before, after)
        return (after.handled - before.handled) / (after.time_s - before.time_s)

    def _send(self, rate: float, stop: threading.Event) -> None:
        start_s, first = time.monotonic(), self._uplinks.sent
        while not stop.wait(TICK_S):
            due = first + int(rate * (time.monotonic() - start_s))
            self._uplinks.send(due - self._uplinks.sent)

    def _read(self) -> Reading:
        """The controller reads its counters first, and may take long over the rest."""
        time_s, sent, calls = time.monotonic(), self._uplinks.sent, self._server.calls()
        return Reading(time_s, sent, self._controller.metrics(), calls)

    def _print(self, name: str, before: Reading, after: Reading) -> None:
        seconds, handled = after.time_s - before.time_s, after.handled - before.handled
        cpu_s = [each.metrics["process_cpu_seconds_total"] for each in (before, after)]
        calls = {x: count / max(handled, 1) for x, count in (after.calls - before.calls).items()}
        cells = (
            f"{self._devices:,}",
            f"{(after.sent - before.sent) / seconds:,.0f}",
            f"{handled / seconds:,.0f}",
            f"{(after.done - before.done - handled) / seconds:,.0f}",
            f"{after.metrics['lag_seconds']:.1f}",
            f"{1000 * (cpu_s[1] - cpu_s[0]) / max(handled, 1):.2f}",
            f"{after.metrics['process_resident_memory_bytes'] / 1e6:.0f}",
            ", ".join(f"{x:.3f} {call}" for call, x in calls.items() if x >= 0.0005) or "0",
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _add_devices(server: Any, records: Any, count: int, has_choice: bool) -> list[str]:
    with closing(Console(server)) as console:
        profile = console.add_profile("EU868", PLUGIN, interval_s=INTERVAL_S)
    basis = Basis(fastest_dr=SETTING.dr, slowest_used_dr=SETTING.dr, interval_ms=1000 * INTERVAL_S)
    terms = FIRST_COUNTER + DEFAULT_LEASE, int(time.time()) + LIFETIME_S, PAYLOAD_BYTES
    choice = Choice(SETTING, 0, *terms, rescue_dr=0, basis=basis)
    text = variables.encode_choice(choice, Radio(EU868).ladder().powers_dbm)
    for number in range(count):
        device = api.Device(
            dev_eui=f"{number:016x}",
            name=f"Meter {number}",
            application_id=console.application,
            device_profile_id=profile,
            tags=SELECTED,
            variables={variables.CHOICE: text} if has_choice else {},
        )
        records.tables["Device"][device.dev_eui] = Record(device, time.time_ns())
    return list(records.tables["Device"])


def _register(url: str, euis: list[str]) -> None:
    """As an earlier run would have, so that the controller's background reads are measured too."""
    (selection,) = Options(tags=list(SELECTED.items())).selections
    ladder = Radio(EU868).ladder()
    note = notes.signed(f"Controlled, at {ladder.label(SETTING)} ({SETTING}).", selection)
    levels = list(ladder.settings)
    items = [DeviceItem(device_id=eui, levels=levels, note=note) for eui in euis]
    with Client(url, timeout_s=60) as client:
        for start in range(0, len(items), 500):
            client.register_batch(items[start : start + 500])


@contextmanager
def _bench(mode: Mode, devices: int) -> Iterator[Bench]:
    with ExitStack() as stack:
        folder, records = Path(stack.enter_context(TemporaryDirectory())), Records()
        broker = stack.enter_context(closing(servers.mosquitto(folder)))
        (server := Api(records, {PLUGIN: "Budgeted UCB, as printed"})).start()
        stack.enter_context(closing(server))
        euis, options = _add_devices(server, records, devices, mode != Mode.DRY_RUN), OPTIONS[mode]
        if mode != Mode.DRY_RUN:  # That one starts a service of its own.
            service = stack.enter_context(Service(f"sqlite:///{folder}/learned.db"))
            _register(service.url, euis)
            options = [*options, "--url", service.url]
        connection = stack.enter_context(socket.create_connection(("127.0.0.1", broker.port)))
        connection.sendall(MQTT_CONNECT)
        records.frame_logs = uplinks = Uplinks(records, connection)
        network = SimpleNamespace(broker=broker, server=server)
        controller = stack.enter_context(closing(Controller(network, *options, is_verbose=False)))
        yield Bench(uplinks, server, controller, devices)
    print("".join(controller.warnings[:5]), end="", file=sys.stderr)


def main(
    mode: Annotated[list[Mode] | None, typer.Option(show_default="all")] = None,
    devices: Annotated[int, typer.Option(min=1, max=50_000)] = 20_000,
    other_devices: Annotated[
        int, typer.Option(min=1, max=50_000, help="For a pilot and a dry run.")
    ] = 4000,
    rate: Annotated[int, typer.Option(min=1, max=5000, help="Uplinks a second.")] = 1000,
    seconds: Annotated[
        float, typer.Option(min=1, max=120, help="At that rate, and in overload.")
    ] = 10,
) -> None:
    print(f"| | {' | '.join(HEADINGS)} |\n" + "|---" * (1 + len(HEADINGS)) + "|")
    endings = []
    for each in mode or Mode:
        with _bench(each, devices if each == Mode.CONTROL else other_devices) as bench:
            bench.introduce(f"{each}: first uplinks", FIRST_AT_ONCE[each])
            offered, handled = float(rate), [bench.offer(f"{each}: settled", rate, seconds)]
            while handled[-1] >= KEEPS_UP_AT * offered and len(handled) <= MOST_STEPS:
                offered *= STEP
                handled.append(bench.offer(f"{each}: faster", offered, seconds / 2))
            capacity = max(*handled, 1)
            # Overload is measured once the backlog is full, and uplinks are being dropped.
            filling_s = min(1 + MOST_WAITING / ((OVERLOAD - 1) * capacity), 2 * seconds)
            overloaded = bench.offer(f"{each}: overloaded", OVERLOAD * capacity, seconds, filling_s)
        share = overloaded / capacity
        endings.append(f"{each}: a capacity of {capacity:,.0f}, and {share:.0%} of it in overload.")
    print("", *endings, sep="\n")


if __name__ == "__main__":
    typer.run(main)
