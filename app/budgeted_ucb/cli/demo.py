"""`demo`."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Option

from budgeted_ucb.cli.shared.connecting import ApiKey, Url, connect
from budgeted_ucb.cli.shared.throwaway import hold_clock
from budgeted_ucb_io.options import positive


def demo(
    port: Annotated[
        int,
        Option(min=0, max=65535, envvar="BUDGETED_UCB_PORT", help="Where its own service listens."),
    ] = 8000,
    devices: Annotated[int, Option(min=1, max=10_000, help="Simulated devices.")] = 24,
    pace: Annotated[float, Option(callback=positive, help="Rounds a second for each device.")] = 4,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Start the service and keep a simulated fleet running against it until Ctrl-C."""
    from budgeted_ucb_sim.demo.run import run

    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="budgeted-ucb-") as folder:
        clock_file = Path(folder, "clock")
        with connect(url, api_key, port, clock_file) as (address, client):
            if url is None:
                print(f"Dashboard: {address}/\nAPI docs:  {address}/docs", flush=True)
            run(client, devices, pace, partial(hold_clock, clock_file) if url is None else None)
