"""Plays measured margins through a real ChirpStack, under its own ADR and under the controller.

`python -m benchmarks.chirpstack lorawan_margins.csv`. docs/lorawan-results.md has the method.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from rich.console import Console
from rich.progress import Progress

from budgeted_ucb_client import Client
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network import chart
from budgeted_ucb_lorawan.rivals import CHIRPSTACK
from budgeted_ucb_sim.replay.trace import traces
from budgeted_ucb_sim.world.links import Floats
from tests.chirpstack import bands, simulated
from tests.chirpstack.controller import PLUGIN, Controller, heard
from tests.chirpstack.device import EndDevice
from tests.chirpstack.network import Network
from tests.chirpstack.servers import BINARY_VARIABLE, NO_BINARY
from tests.support.machine import wait_until
from tests.support.service import Service

FIRST_SFS = 7, 12
# The first link, raised until even the lowest power is heard. It is left out of the totals.
STRONG, STRONG_OFFSET_DB = "strong", 12


class Contender(NamedTuple):
    name: str
    adr_margin_db: int | None = None
    target: float | None = None
    price: float = 0.125


CONTENDERS = [
    *(Contender(f"ADR, margin {db} dB", adr_margin_db=db) for db in (10, 15, 20, 25)),
    *(Contender(f"Target {x:.0%}", target=x) for x in (0.9, 0.95)),
    *(Contender(f"Price {x}", price=x) for x in (0.25, 0.125, 0.06)),
]


class Run(NamedTuple):
    link: str
    first_sf: int
    contender: Contender
    device: Any
    controller: Any


class Score(NamedTuple):
    delivered: float
    energy_mj: float
    downlinks: float

    def __str__(self) -> str:
        return f"{self.delivered:.1%} | {self.energy_mj:.2f} | {self.downlinks:.1f}"

    def beats(self, other: "Score") -> bool:
        spends_no_more = self.energy_mj <= other.energy_mj and self.downlinks <= other.downlinks
        return self.delivered >= other.delivered and spends_no_more


def _stretches(links: dict[str, Floats], skipped: int, frames: int) -> Iterator[tuple[str, Floats]]:
    """Each offset of a link gets a part of the trace to itself, so more of it is played."""
    special = ["carried=0,6,12"] if "carried" in links else []
    for link, offsets_db in traces.offsets(links, special).items():
        parts = np.array_split(links[link], len(offsets_db))
        for part, offset_db in zip(parts, offsets_db, strict=True):
            if len(part) < skipped + frames:
                raise typer.BadParameter(f"{link} is too short for these --frames and --skip.")
            yield link, part[skipped:] + offset_db
    yield STRONG, next(iter(links.values()))[skipped:] + STRONG_OFFSET_DB


def _add(network: Any, margins_db: Floats, first_sf: int, contender: Contender) -> Any:
    band = bands.EU868._replace(margin_db=contender.adr_margin_db or 10)
    device = EndDevice(lambda n: float(margins_db[n % len(margins_db)]), band, 10, 12 - first_sf)
    if contender.adr_margin_db:
        return network.add(device)
    tags = {"price": str(contender.price), "budgeted_ucb_interval_s": "600"}
    if contender.target:
        tags["budgeted_ucb_target_delivery"] = str(contender.target)
    return network.add(device, PLUGIN, tags=tags)


def _play(network: Any, runs: list[Run], frames: int) -> None:
    """A device sits a round out while its controller is still busy with its last uplink."""

    def is_free(run: Run) -> bool:
        return run.controller is None or bool(run.controller.is_done_with(run.device))

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Playing", total=frames * len(runs))
        while playing := [run for run in runs if len(run.device.uplinks) < frames]:
            ready = wait_until(lambda: list(filter(is_free, playing)), "a controller")
            published = network.play_round([run.device for run in ready])
            for run in ready:
                if run.controller and run.device in published:
                    run.controller.expect([run.device])
            progress.advance(task, len(ready))
    wait_until(lambda: all(map(is_free, runs)), "the controllers")


def _scores(runs: list[Run]) -> dict[Contender, Score]:
    return {
        each: _score(run.device for run in runs if run.contender == each) for each in CONTENDERS
    }


def _score(devices: Iterable[Any]) -> Score:
    devices = list(devices)
    uplinks = [uplink for device in devices for uplink in device.uplinks]
    energy_mj = simulated.energy_mj(uplinks)
    downlinks = 100 * sum(device.downlinks for device in devices)
    totals = sum(uplink.delivered for uplink in uplinks), energy_mj, downlinks
    return Score(*(total / len(uplinks) for total in totals))


def _print_table(columns: dict[str, list[Run]]) -> None:
    scores = {name: _scores(runs) for name, runs in columns.items()}
    print(f"\n| | {' | '.join(f'{name}: delivered | mJ | Downlinks' for name in columns)} |")
    print("|---" * (1 + 3 * len(columns)) + "|")
    for each in CONTENDERS:
        print(f"| {each.name} | {' | '.join(str(own[each]) for own in scores.values())} |")
    print()
    for (name, own), adr in product(scores.items(), filter(lambda x: x.adr_margin_db, CONTENDERS)):
        winners = [x.name for x in CONTENDERS if not x.adr_margin_db and own[x].beats(own[adr])]
        print(f"{name}: {adr.name} is beaten on all three by {', '.join(winners) or 'none'}.")


def _print_checks(network: Any, runs: list[Run]) -> None:
    ours = [(run.controller.credits[run.device.eui], run.device) for run in runs if run.controller]
    right = sum(len(set(heard(device)).intersection(credits)) for credits, device in ours)
    credited = sum(len(credits) for credits, _ in ours)
    print(f"\nThe level credited was the one used for {right} of {credited} uplinks.")
    print(
        f"The server dropped {network.dropped_uplinks} uplinks, "
        f"and sent {network.late_downlinks} downlinks too late."
    )


def _print_agreement(client: Client, runs: list[Run]) -> None:
    """How far the simulator, given the same frames, is from the real server."""
    print("\n| The simulator less the real server | Delivered, points | Energy |\n|---|---|---|")
    for contender, real in _scores(runs).items():
        devices = [run.device for run in runs if run.contender == contender]
        if contender.adr_margin_db:
            total = simulated.under_adr(devices, contender.adr_margin_db)
        else:
            goal = Goal(contender.target, contender.price)
            total = simulated.under_the_controller(devices, client, goal)
        points = 100 * (total.delivered / total.sent - real.delivered)
        share = total.sending_mj / total.sent / real.energy_mj - 1
        print(f"| {contender.name} | {points:+.1f} | {share:+.1%} |")


def _draw(scores: dict[Contender, Score], path: Path) -> None:
    points = {x: (score.energy_mj, score.delivered) for x, score in scores.items()}
    adr: dict[float, chart.Point] = {x.adr_margin_db: points[x] for x in points if x.adr_margin_db}
    ours = {x.name.lower(): points[x] for x in points if not x.adr_margin_db}
    defaults = [points[CONTENDERS[0]], points[Contender("Price 0.125")]]
    chart.draw({CHIRPSTACK.name: adr}, ours, defaults, "Rings mark the defaults.").savefig(path)


def main(
    margins: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    frames: Annotated[int, typer.Option(min=1, help="For each device.")] = 200,
    skip: Annotated[int, typer.Option(min=0, help="Frames left out before those.")] = 0,
    plot: Annotated[Path | None, typer.Option(help="Draw the whole fleet's figures.")] = None,
) -> None:
    if not os.environ.get(BINARY_VARIABLE):
        raise SystemExit(NO_BINARY)
    try:
        stretches = list(_stretches(traces.read(margins), skip, frames))
    except InputError as error:
        raise SystemExit(str(error)) from None
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        network = stack.enter_context(Network(folder))
        service = stack.enter_context(Service(f"sqlite:///{folder}/learned.db"))
        controllers = {}
        for price in {contender.price for contender in CONTENDERS}:
            options = "--url", service.url, "--energy-price", price, "--tag", f"price={price}"
            controllers[price] = stack.enter_context(
                closing(Controller(network, "--write", *options))
            )
        runs = [
            Run(
                link,
                sf,
                x,
                _add(network, part, sf, x),
                None if x.adr_margin_db else controllers[x.price],
            )
            for (link, part), sf, x in product(stretches, FIRST_SFS, CONTENDERS)
            if link != STRONG or sf == FIRST_SFS[0]
        ]
        _play(network, runs, frames)
        fleet = [run for run in runs if run.link != STRONG]
        starts = {f"From SF{sf}": [x for x in fleet if x.first_sf == sf] for sf in FIRST_SFS}
        _print_table({"All": fleet, **starts})
        from_sf7 = [run for run in runs if run.first_sf == FIRST_SFS[0]]
        _print_table({link: [x for x in from_sf7 if x.link == link] for link, _ in stretches})
        _print_checks(network, runs)
        with Client(service.url) as client:
            _print_agreement(client, fleet)
    if plot:
        _draw(_scores(fleet), plot)


if __name__ == "__main__":
    typer.run(main)
