"""Plays measured margins through a real ChirpStack, under its own ADR and under the controller.

`python -m benchmarks.chirpstack lorawan_margins.csv`. docs/lorawan.md has the method.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from rich.console import Console
from rich.progress import Progress

from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.regions import EU868
from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.replay import traces
from budgeted_ucb_sim.world.links import Floats
from tests.chirpstack.controller import PLUGIN, SELECTED, Controller, print_plugin
from tests.chirpstack.device import EndDevice
from tests.chirpstack.network import OWN_ADR, Network
from tests.chirpstack.servers import BINARY_VARIABLE, NO_BINARY
from tests.support.service import Service

CONTENDERS = {"ChirpStack's ADR": OWN_ADR, "Budgeted UCB": PLUGIN}
LADDER = Ladder(EU868, currents=None, volts=3.3)
RATES = {7: 5, 8: 4, 9: 3, 10: 2, 11: 1, 12: 0}


class Run(NamedTuple):
    link: str
    contender: str
    device: Any


def _stretches(links: dict[str, Floats], frames: int) -> Iterator[tuple[str, Floats]]:
    """Each offset of a link gets a part of the trace to itself, so more of it is played."""
    special = ["carried=0,6,12"] if "carried" in links else []
    for link, offsets_db in traces.offsets(links, special).items():
        parts = np.array_split(links[link], len(offsets_db))
        for part, offset_db in zip(parts, offsets_db, strict=True):
            if len(part) < frames:
                raise typer.BadParameter(f"{link} is too short for --frames {frames}.")
            yield link, part + offset_db


def _device(margins_db: Floats) -> Any:
    return EndDevice(lambda n: float(margins_db[n % len(margins_db)]))


def _play(network: Any, controller: Any, runs: list[Run], frames: int) -> None:
    """A device sits a round out while the controller is still busy with its last uplink."""
    devices = [run.device for run in runs]
    ours = {run.device for run in runs if CONTENDERS[run.contender] == PLUGIN}
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Playing", total=frames * len(devices))
        while playing := [device for device in devices if len(device.uplinks) < frames]:
            controller.wait(lambda: any(map(controller.is_done_with, playing)))
            ready = list(filter(controller.is_done_with, playing))
            controller.expect(ours.intersection(network.play_round(ready)))
            progress.advance(task, len(ready))
    controller.wait(lambda: all(map(controller.is_done_with, devices)))


def _row(link: str, contender: str, devices: list[Any]) -> str:
    uplinks = [uplink for device in devices for uplink in device.uplinks]
    delivered = sum(uplink.delivered for uplink in uplinks)
    energy_mj = sum(
        uplink.transmissions
        * LADDER.energy_mj(Setting(RATES[uplink.sf], uplink.power_index), uplink.size)
        for uplink in uplinks
    )
    cells = (
        f"{delivered / len(uplinks):.1%}",
        f"{energy_mj / len(uplinks):.2f}",
        f"{energy_mj / max(delivered, 1):.2f}",
        f"{100 * sum(device.downlinks for device in devices) / len(uplinks):.1f}",
    )
    return f"| {link} | {contender} | {' | '.join(cells)} |"


def _print_table(runs: list[Run]) -> None:
    print("| Link | Control | Delivered | mJ a frame | mJ a delivery | Downlinks in 100 frames |")
    print("|---|---|---|---|---|---|")
    for link, contender in dict.fromkeys(run[:2] for run in runs):
        print(_row(link, contender, [run.device for run in runs if run[:2] == (link, contender)]))
    for contender in CONTENDERS:
        print(_row("All", contender, [run.device for run in runs if run.contender == contender]))


def _print_checks(network: Any, controller: Any, runs: list[Run]) -> None:
    right = credited = 0
    for run in runs:
        used = {(x.counter, RATES[x.sf], x.power_index) for x in run.device.uplinks}
        credits = controller.credits[run.device.eui]
        right, credited = right + len(used.intersection(credits)), credited + len(credits)
    print(f"\nThe level credited was the one used for {right} of {credited} uplinks.")
    print(
        f"The server dropped {network.dropped_uplinks} uplinks, "
        f"and sent {network.late_downlinks} downlinks too late."
    )


def main(
    margins: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    frames: Annotated[int, typer.Option(min=1, help="For each device.")] = 200,
) -> None:
    if not os.environ.get(BINARY_VARIABLE):
        raise SystemExit(NO_BINARY)
    try:
        stretches = list(_stretches(traces.read(margins), frames))
    except SimulationError as error:
        raise SystemExit(str(error)) from None
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        network = stack.enter_context(Network(folder, [print_plugin(folder)]))
        service = stack.enter_context(Service(f"sqlite:///{folder}/learned.db"))
        controller = Controller(network, "--write", "--url", service.url)
        stack.enter_context(closing(controller))
        runs = [
            Run(link, name, network.add(_device(part), adr, tags=SELECTED if adr == PLUGIN else {}))
            for link, part in stretches
            for name, adr in CONTENDERS.items()
        ]
        _play(network, controller, runs, frames)
        _print_table(runs)
        _print_checks(network, controller, runs)


if __name__ == "__main__":
    typer.run(main)
