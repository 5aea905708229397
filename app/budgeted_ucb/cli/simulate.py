"""`simulate`."""

from typing import Annotated, Any

from typer import Option

from budgeted_ucb.cli.shared.connecting import (
    AdrMargins,
    ApiKey,
    Datasheet,
    Policies,
    Url,
    connect,
    not_negative,
    positive,
)
from budgeted_ucb.cli.shared.errors import CommandError, reporting

POPULATION, RADIOS, RADIO_POPULATION = "population", "radios", "radio-population"


def _link_option(meaning: str, check: Any = positive) -> Any:
    return Option(help=meaning, callback=check, rich_help_panel="The link")


def simulate(
    scenario: Annotated[
        list[str] | None,
        Option(
            help="paper-random, paper-linear, fading, ageing, peak, moving-peak, all (those six); "
            "population (radios that suffer mishaps); the uplink radios radio-steady, "
            "radio-fades, radio-bursts, radio-moved and radios (those four); or "
            "radio-population (uplink radios whose margins mislead).",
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
            show_default="2000, or 1000 packets for uplink radios",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        Option(
            min=1,
            max=10_000,
            help="Runs to average.",
            show_default="10, 240 for population, or 200 for radio-population",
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
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Play simulated devices against the service; print reward, violations and share."""
    from budgeted_ucb_sim.errors import SimulationError
    from budgeted_ucb_sim.playing import comparison, terminal
    from budgeted_ucb_sim.simulate import radio_population, radios, survey
    from budgeted_ucb_sim.world.links import Radio
    from budgeted_ucb_sim.world.scenarios import SCENARIOS
    from budgeted_ucb_sim.world.uplink.scenarios import PACKETS, RADIO_SCENARIOS

    asked = scenario or ["paper-random"]
    groups = {"all": list(SCENARIOS), RADIOS: list(RADIO_SCENARIOS)}
    asked = [name for each in asked for name in groups.get(each, [each])]
    known = [*SCENARIOS, *RADIO_SCENARIOS, POPULATION, RADIO_POPULATION]
    if unknown := [name for name in asked if name not in known]:
        listed = ", ".join([*known, RADIOS])
        raise CommandError(f"No scenario is named {unknown[0]}. Use {listed} or all.")
    names = [name for name in asked if name in SCENARIOS]
    uplinks = [name for name in asked if name in RADIO_SCENARIOS]
    with_margins = [name for name in asked if name in (*uplinks, RADIO_POPULATION)]
    if (adr_margin and not with_margins) or (
        with_margins != asked and {"adr", "full-power"} & {*(policy or [])}
    ):
        raise CommandError(
            "full-power, adr and --adr-margin go only with --scenario radios or radio-…."
        )
    if min_power >= max_power:
        raise CommandError("--min-power must be below --max-power.")
    radio = Radio(distance, path_loss, bandwidth, noise, min_power, max_power, levels)
    if uplinks and not names and radio != Radio():
        raise CommandError(
            "Uplink radios have their own levels and links. Leave out the link's options."
        )
    if not names and not uplinks and (rounds or datasheet or radio != Radio()):
        raise CommandError(
            "A population has its own rounds, costs and links. "
            "Leave out --rounds, --datasheet and the link's options."
        )
    policies = policy or ["budgeted-ucb"]
    rounds, packets, runs = rounds or 2000, rounds or PACKETS, seeds or 10
    with reporting(SimulationError):
        own_seeds = range(first_seed, first_seed + runs)
        contest = (
            radios.contest(uplinks, own_seeds, packets, policy, adr_margin) if uplinks else None
        )
        quirky = None
        if RADIO_POPULATION in asked:
            quirky = radio_population.Population(first_seed, seeds, policy, adr_margin)
    population = range(first_seed, first_seed + (seeds or 240))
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
            survey.print_verdicts(survey.run(client, policies, population), population)
        if contest:
            radios.run(client, contest)
        if quirky:
            quirky.report(client)
