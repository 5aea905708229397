"""Sends a large fleet's uplinks through a real ChirpStack, faster and faster.

`python -m benchmarks.chirpstack_load --devices 400 --first-rate 20 --rate 40 --rate 100`.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from tests.chirpstack.controller import PLUGIN, SELECTED, Controller
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import steady
from tests.chirpstack.network import Network
from tests.chirpstack.servers import BINARY_VARIABLE, NO_BINARY
from tests.support.service import Service

# Too little to go a step lower, so that every device settles. No frame is lost on the air.
MARGIN_DB = 2.5
TICK_S = 0.02
SETTLING_ROUNDS = 4


class Load:
    """Forwards uplinks on a clock, without waiting for anyone."""

    def __init__(self, network: Any, controller: Any, service: Any, devices: list[Any]) -> None:
        self._gateway, self._controller, self._service = network.gateway, controller, service
        self._turns: Iterator[Any] = cycle(devices)
        self._tickets: dict[Any, int] = {}
        self._newest = 0

    def run(self, name: str, rate: float, uplinks: int) -> None:
        before, published, start = self._metrics(), self._gateway.event_count, time.monotonic()
        sent, most_lag_s, most_waiting, next_look = 0, 0.0, 0.0, start
        while sent < uplinks:
            for _ in range(min(int((time.monotonic() - start) * rate), uplinks) - sent):
                self._send(next(self._turns))
                sent += 1
            for device, ticket in list(self._tickets.items()):
                if self._gateway.transmit(device, ticket) or ticket < self._newest - 2 * rate:
                    del self._tickets[device]
            if time.monotonic() >= next_look:
                now, next_look = self._metrics(), next_look + 1
                most_lag_s = max(most_lag_s, now["lag_seconds"])
                most_waiting = max(most_waiting, now["backlog"])
            time.sleep(TICK_S)
        seconds, during = time.monotonic() - start, self._metrics()
        published = self._gateway.event_count - published
        while self._metrics()["backlog"]:
            time.sleep(1)
        time.sleep(4)  # For the reads of the frame log that are under way.
        after = self._metrics()
        cells = (
            f"{sent / seconds:.0f}",
            f"{published / seconds:.0f}",
            f"{(during['handled'] - before['handled']) / seconds:.0f}",
            f"{most_waiting:,.0f}",
            f"{most_lag_s:.1f}",
            f"{after['dropped'] - before['dropped']:,.0f}",
            f"{self._service.http.get('/fleet').json()['lost']:,}",
            f"{after['resident_memory_bytes'] / 1e6:.0f}",
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    def _send(self, device: Any) -> None:
        self._newest = self._tickets[device] = self._gateway.forward(device, device.send()[0])

    def _metrics(self) -> dict[str, float]:
        named = self._controller.metrics().items()
        return {re.sub(r'^process_|^uplinks_total{outcome="|"}$', "", x): y for x, y in named}


def main(
    devices: Annotated[int, typer.Option(min=1, max=20_000)] = 5000,
    first_rate: Annotated[int, typer.Option(min=1, max=2000, help="While devices settle.")] = 60,
    rate: Annotated[
        list[int] | None, typer.Option(min=1, max=2000, show_default="100, 150 and 200")
    ] = None,
    seconds: Annotated[int, typer.Option(min=1, max=600, help="At each rate.")] = 60,
) -> None:
    if not os.environ.get(BINARY_VARIABLE):
        raise SystemExit(NO_BINARY)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        network = stack.enter_context(Network(folder))
        service = stack.enter_context(Service(f"sqlite:///{folder}/learned.db"))
        tags = SELECTED | {"budgeted_ucb_interval_s": "600"}
        fleet = [
            network.add(EndDevice(steady(MARGIN_DB)), PLUGIN, tags=tags) for _ in range(devices)
        ]
        controller = stack.enter_context(
            closing(Controller(network, "--write", "--url", service.url, is_verbose=False))
        )
        load = Load(network, controller, service, fleet)
        print(
            "| Devices | Sent a second | Published | Handled | Most waiting | Longest wait, s "
            "| Dropped | Learned as lost, so far | MB |\n" + "|---" * 9 + "|"
        )
        load.run("New", first_rate, SETTLING_ROUNDS * devices)
        for each in rate or [100, 150, 200]:
            load.run("Settled", each, each * seconds)
        sent = sum(len(device.uplinks) for device in fleet)
        print(f"\nChirpStack published {network.gateway.event_count:,} of {sent:,} uplinks.")


if __name__ == "__main__":
    typer.run(main)
