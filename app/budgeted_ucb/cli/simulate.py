"""`simulate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from budgeted_ucb.cli.shared.connecting import AdrMargins, ApiKey, Datasheet, Policies, Url, connect
from budgeted_ucb_io.options import not_negative, positive

_network_option = partial(Option, rich_help_panel="lorawan-network")


def _link_option(meaning: str, check: Any = positive) -> Any:
    return Option(help=meaning, callback=check, rich_help_panel="The link")


def simulate(
    scenario: Annotated[
        list[str] | None,
        Option(
            help="paper-random, paper-linear, fading, ageing, peak, moving-peak, all (those six); "
            "population (radios that suffer mishaps); the uplink radios radio-steady, "
            "radio-fades, radio-bursts, radio-moved and radios (those four); "
            "radio-population (uplink radios whose margins mislead); or lorawan-network (120 "
            "devices that share a gateway, against four rules for ADR).",
            show_default="paper-random",
        ),
    ] = None,
    policy: Policies = None,
    rounds: Annotated[
        int | None,
        Option(
            min=1,
            max=1_000_000,
            help="Rounds that each device plays.",
            show_default="2000, 1000 packets for uplink radios, or 300 frames for a network",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        Option(
            min=1,
            max=10_000,
            help="Runs to average.",
            show_default="10, 240 for population, 200 for radio-population, or 1 for a network",
        ),
    ] = None,
    first_seed: Annotated[int, Option(min=0, max=10**9, help="Seeds count up from this.")] = 0,
    adr_margin: AdrMargins = None,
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
    network: Annotated[
        str | None,
        _network_option(
            help="light, medium, heavy, crowded, saturated, rayleigh or one-fade.",
            show_default="medium",
        ),
    ] = None,
    plot: Annotated[Path | None, _network_option(help="Draw delivery against energy.")] = None,
    as_json: Annotated[bool, _network_option("--json", help="Print the figures as JSON.")] = False,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Play simulated devices against the service; print reward, violations and share."""
    from budgeted_ucb_sim.simulate import run
    from budgeted_ucb_sim.simulate.lorawan_network import NetworkOptions
    from budgeted_ucb_sim.world.links import Radio

    radio = Radio(distance, path_loss, bandwidth, noise, min_power, max_power, levels)
    options = run.Options(policy, rounds, seeds, first_seed, adr_margin, datasheet, radio)
    options = options._replace(network=NetworkOptions(network, plot, as_json))
    run.simulate(scenario or ["paper-random"], options, partial(connect, url, api_key))
