"""`demo` and `simulate`."""

from contextlib import suppress
from typing import Annotated, Any

from typer import Option

from budgeted_ucb.cli.connecting import ApiKey, Rounds, Seeds, Url, connect, not_negative, positive
from budgeted_ucb.cli.errors import CommandError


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
    from budgeted_ucb_sim.demo import run

    with suppress(KeyboardInterrupt), connect(url, api_key, port) as (address, client):
        address = address.rstrip("/")
        print(f"Dashboard: {address}/\nAPI docs:  {address}/docs", flush=True)
        run(client, devices, pace)


def simulate(
    scenario: Annotated[
        list[str] | None,
        Option(
            help="paper-random, paper-linear, fading, ageing, peak, moving-peak or all.",
            show_default="paper-random",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            help="A served policy, or fit-cap, best-fixed or clairvoyant. Repeatable.",
            show_default="budgeted-ucb",
        ),
    ] = None,
    rounds: Rounds = 2000,
    seeds: Seeds = 10,
    datasheet: Annotated[
        bool, Option("--datasheet", help="Register each level's true starting cost as `costs`.")
    ] = False,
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
    from budgeted_ucb_client import DeviceSettings
    from budgeted_ucb_sim import comparison, terminal
    from budgeted_ucb_sim.links import Radio
    from budgeted_ucb_sim.scenarios import SCENARIOS
    from budgeted_ucb_sim.scoring import mean_score

    names = list(SCENARIOS) if scenario and "all" in scenario else scenario or ["paper-random"]
    if unknown := [name for name in names if name not in SCENARIOS]:
        raise CommandError(f"No scenario is named {unknown[0]}. Use {', '.join(SCENARIOS)} or all.")
    if min_power >= max_power:
        raise CommandError("--min-power must be below --max-power.")
    radio = Radio(distance, path_loss, bandwidth, noise, min_power, max_power, levels)
    tables = {}
    for name in names:
        played = SCENARIOS[name](radio)
        told: DeviceSettings = {"costs": played.link.mean_costs.tolist()} if datasheet else {}
        tables[name] = {
            each: comparison.Entry(played, rounds, range(seeds), {**told, "policy": each})
            for each in policy or ["budgeted-ucb"]
        }
    with connect(url, api_key) as (_, client):
        comparison.run(client, [entry for table in tables.values() for entry in table.values()])
    for name, table in tables.items():
        scores = {each: mean_score(entry.devices) for each, entry in table.items()}
        terminal.print_scores(f"\n{name}: {rounds:,} rounds, mean of {seeds} seeds", scores)
