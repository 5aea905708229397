"""The subcommands that play simulated devices."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile
from typing import Annotated, Any

from typer import Option

from budgeted_ucb.cli.connecting import (
    ApiKey,
    Datasheet,
    Policies,
    Seeds,
    Url,
    connect,
    not_negative,
    positive,
)
from budgeted_ucb.cli.errors import CommandError

POPULATION = "population"


def _link_option(meaning: str, check: Any = positive) -> Any:
    return Option(help=meaning, callback=check, rich_help_panel="The link")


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


def simulate(
    scenario: Annotated[
        list[str] | None,
        Option(
            help="paper-random, paper-linear, fading, ageing, peak, moving-peak, all (those six) "
            "or population (radios that suffer mishaps).",
            show_default="paper-random",
        ),
    ] = None,
    policy: Policies = None,
    rounds: Annotated[
        int | None,
        Option(min=1, max=1_000_000, help="Rounds that each device plays.", show_default="2000"),
    ] = None,
    seeds: Annotated[
        int | None,
        Option(
            min=1, max=10_000, help="Runs to average.", show_default="10, or 240 for population"
        ),
    ] = None,
    first_seed: Annotated[int, Option(min=0, max=10**9, help="Seeds count up from this.")] = 0,
    datasheet: Datasheet = False,
    levels: Annotated[
        int, Option(min=2, max=256, help="Evenly spaced power levels.", rich_help_panel="The link")
    ] = 11,
    min_power: Annotated[float, _link_option("The lowest level, in W.", not_negative)] = 0.1,
    max_power: Annotated[float, _link_option("The highest level, in W.")] = 1.0,
    distance: Annotated[float, _link_option("To the receiver, in m.")] = 10,
    path_loss: Annotated[float, _link_option("The path-loss exponent.", not_negative)] = 3,
    bandwidth: Annotated[float, _link_option("In Hz.")] = 1e6,
    noise: Annotated[float, _link_option("The noise density, in W/Hz.")] = 1e-9,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Play simulated devices against the service; print reward, violations and share."""
    from budgeted_ucb_sim.playing import comparison, terminal
    from budgeted_ucb_sim.simulate import survey
    from budgeted_ucb_sim.world.links import Radio
    from budgeted_ucb_sim.world.scenarios import SCENARIOS

    asked = scenario or ["paper-random"]
    names = list(SCENARIOS) if "all" in asked else [name for name in asked if name != POPULATION]
    if unknown := [name for name in names if name not in SCENARIOS]:
        known = ", ".join([*SCENARIOS, POPULATION])
        raise CommandError(f"No scenario is named {unknown[0]}. Use {known} or all.")
    if min_power >= max_power:
        raise CommandError("--min-power must be below --max-power.")
    radio = Radio(distance, path_loss, bandwidth, noise, min_power, max_power, levels)
    if not names and (rounds or datasheet or radio != Radio()):
        raise CommandError(
            "The population has its own rounds, costs and links. "
            "Leave out --rounds, --datasheet and the link's options."
        )
    policies = policy or ["budgeted-ucb"]
    rounds, runs = rounds or 2000, seeds or 10
    radios = range(first_seed, first_seed + (seeds or 240))
    tables = {
        name: comparison.table(
            SCENARIOS[name](radio),
            policies,
            rounds,
            runs,
            datasheet=datasheet,
            first_seed=first_seed,
        )
        for name in names
    }
    with connect(url, api_key) as (_, client):
        if tables:
            comparison.run(client, [entry for table in tables.values() for entry in table.values()])
        for name, table in tables.items():
            scores = comparison.scores(table)
            terminal.print_scores(f"\n{name}: {rounds:,} rounds, mean of {runs} seeds", scores)
        if POPULATION in asked:
            survey.print_verdicts(survey.run(client, policies, radios), radios)


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="For the figures and CSVs.")] = Path("results"),
    seeds: Seeds = 5,
    rounds: Annotated[int, Option(min=32, max=100_000, help="The paper's T.")] = 2000,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Run the paper's experiments through the service; write six figures and their numbers."""
    if find_spec("matplotlib") is None:
        raise CommandError(
            "The figures need matplotlib (the `plots` extra): pip install matplotlib"
        )
    from budgeted_ucb_sim.reproduce import figures, tables
    from budgeted_ucb_sim.reproduce.experiments import Experiments

    try:  # Now, and not after minutes of work.
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise CommandError(
            f"Cannot write in {out}: {error.strerror}. Pick another --out."
        ) from None
    experiments = Experiments(rounds, seeds)
    with connect(url, api_key) as (_, client):
        experiments.run(client)
    tables.print_summary(experiments)
    tables.write(experiments, out)
    figures.draw(experiments, out)
    print(f"\nThe figures and their numbers are in {out}.")


def loadtest(
    devices: Annotated[int, Option(min=1, max=1_000_000, help="Simulated devices.")] = 1000,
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
) -> None:
    """Drive devices through full rounds; report rate and latency, and check the counters."""
    from httpx import URL

    from budgeted_ucb_sim.loadtest.connection import Target
    from budgeted_ucb_sim.loadtest.driver import Plan
    from budgeted_ucb_sim.loadtest.run import run

    plan = Plan(seconds, connections or (64 if batch == 1 else 4), batch, rate)
    with connect(url, api_key) as (address, client):
        run(client, Target(URL(address), api_key), plan, devices)
