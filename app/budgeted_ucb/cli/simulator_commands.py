"""`demo`, `reproduce` and `loadtest`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from budgeted_ucb.cli import plots
from budgeted_ucb.cli.connecting import (
    ApiKey,
    Seeds,
    Url,
    connect,
    positive,
)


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
    """Start the service and keep a mixed fleet running against it until Ctrl-C."""
    from budgeted_ucb_sim.demo.run import run

    with suppress(KeyboardInterrupt), connect(url, api_key, port) as (address, client):
        if url is None:
            print(f"Dashboard: {address}/\nAPI docs:  {address}/docs", flush=True)
        run(client, devices, pace)


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="For the figures and CSVs.")] = Path("results"),
    seeds: Seeds = 5,
    rounds: Annotated[int, Option(min=32, max=100_000, help="The paper's T.")] = 2000,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Run the paper's experiments through the service; write six figures and their numbers."""
    plots.prepare(out, "--out")
    from budgeted_ucb_sim.reproduce import figures, tables
    from budgeted_ucb_sim.reproduce.experiments import Experiments

    experiments = Experiments(rounds, seeds)
    with connect(url, api_key) as (_, client):
        experiments.run(client)
    tables.print_summary(experiments)
    tables.write(experiments, out)
    figures.draw(experiments, out)
    print(f"\nThe figures and their numbers are in {out}.")


def loadtest(
    devices: Annotated[int, Option(min=1, max=1_000_000, help="Simulated devices.")] = 2000,
    seconds: Annotated[
        float, Option(max=3600, callback=positive, help="How long to keep the load up.")
    ] = 10,
    batch: Annotated[
        int, Option(min=1, max=1000, help="Items in each call; 1 uses the single routes.")
    ] = 1,
    connections: Annotated[
        int | None,
        Option(min=1, max=1000, help="Calls in flight.", show_default="64, or 4 with --batch"),
    ] = None,
    rate: Annotated[
        float | None,
        Option(callback=positive, help="Rounds a second to hold.", show_default="flat out"),
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
    two_calls: Annotated[
        bool, Option("--two-calls", help="Send each outcome to /feedback, and not as `last`.")
    ] = False,
) -> None:
    """Drive devices through whole rounds; report rate and latency, and check the counters."""
    from httpx import URL

    from budgeted_ucb_sim.loadtest.connection import Target
    from budgeted_ucb_sim.loadtest.driver import Plan
    from budgeted_ucb_sim.loadtest.run import run

    plan = Plan(seconds, connections or (64 if batch == 1 else 4), batch, rate, two_calls)
    with connect(url, api_key) as (address, client):
        run(client, Target(URL(address), api_key), plan, devices, connections or 64)
