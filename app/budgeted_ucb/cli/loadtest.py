"""`loadtest`."""

from typing import Annotated

from typer import Option

from budgeted_ucb.cli.shared.connecting import ApiKey, Url, connect
from budgeted_ucb_io.options import positive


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
