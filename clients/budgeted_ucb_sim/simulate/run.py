"""Plays the scenarios that were asked for, and prints their scores."""

from collections.abc import Sequence
from typing import NamedTuple

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.playing import comparison
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.simulate import lorawan_network, radio_population, radios, survey
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS
from budgeted_ucb_sim.world.uplink.scenarios import PACKETS, RADIO_SCENARIOS

POPULATION, RADIOS, RADIO_POPULATION = "population", "radios", "radio-population"
SETS = {"all": list(SCENARIOS), RADIOS: list(RADIO_SCENARIOS)}


class Options(NamedTuple):
    """None leaves a choice to the scenario."""

    policies: list[str] | None
    rounds: int | None
    seeds: int | None
    first_seed: int
    adr_margins_db: list[float] | None
    datasheet: bool
    radio: Radio
    network: lorawan_network.NetworkOptions = lorawan_network.NetworkOptions()

    def seed_range(self, usual_count: int) -> range:
        return range(self.first_seed, self.first_seed + (self.seeds or usual_count))


def simulate(scenarios: Sequence[str], options: Options, connect: Connect) -> None:
    asked = [name for each in scenarios for name in SETS.get(each, [each])]
    if lorawan_network.NAME in asked:
        if len(asked) > 1 or options.policies or options.datasheet or options.radio != Radio():
            raise InputError(
                f"{lorawan_network.NAME} has its own rules and links. Leave out other scenarios, "
                "--policy, --datasheet and the link's options."
            )
        seeds, margins_db = options.seed_range(1), options.adr_margins_db
        lorawan_network.run(options.network, seeds, options.rounds, margins_db, connect)
        return
    _check(asked, options)
    policies, rounds = options.policies or ["budgeted-ucb"], options.rounds or 2000
    seeds, margins_db = options.seed_range(10), options.adr_margins_db
    contest = misled = None
    if uplinks := [name for name in asked if name in RADIO_SCENARIOS]:
        packets = options.rounds or PACKETS
        contest = radios.contest(uplinks, seeds, packets, options.policies, margins_db)
    if RADIO_POPULATION in asked:
        misled = radio_population.Population(
            seeds.start, options.seeds, options.policies, margins_db
        )
    tables = {
        name: comparison.table(
            SCENARIOS[name](options.radio),
            policies,
            rounds,
            len(seeds),
            datasheet=options.datasheet,
            first_seed=seeds.start,
        )
        for name in asked
        if name in SCENARIOS
    }
    with connect() as (_, client):
        if tables:
            comparison.run(client, [entry for table in tables.values() for entry in table.values()])
        for name, table in tables.items():
            title = f"\n{name}: {rounds:,} rounds, mean of {len(seeds)} seeds"
            comparison.print_scores(title, table)
        if POPULATION in asked:
            population = options.seed_range(240)
            survey.print_verdicts(survey.run(client, policies, population), population)
        if contest:
            radios.run(client, contest)
        if misled:
            misled.report(client)


def _check(asked: Sequence[str], options: Options) -> None:
    """Refuses an option that none of these scenarios would use."""
    known = [*SCENARIOS, *RADIO_SCENARIOS, POPULATION, RADIO_POPULATION, lorawan_network.NAME]
    if any(options.network):
        raise InputError(f"--network, --plot and --json go only with {lorawan_network.NAME}.")
    if unknown := [name for name in asked if name not in known]:
        listed = ", ".join([*known, RADIOS])
        raise InputError(f"No scenario is named {unknown[0]}. Use {listed} or all.")
    has_margins = [name in (*RADIO_SCENARIOS, RADIO_POPULATION) for name in asked]
    if (options.adr_margins_db and not any(has_margins)) or (
        not all(has_margins) and {"adr", "full-power"} & {*(options.policies or [])}
    ):
        raise InputError(
            "full-power, adr and --adr-margin go only with --scenario radios or radio-…."
        )
    radio = options.radio
    if radio.min_power_w >= radio.max_power_w:
        raise InputError("--min-power must be below --max-power.")
    if SCENARIOS.keys() & asked:
        return
    if RADIO_SCENARIOS.keys() & asked:
        if options.datasheet or radio != Radio():
            raise InputError(
                "Uplink radios have their own levels, costs and links. "
                "Leave out --datasheet and the link's options."
            )
    elif options.rounds or options.datasheet or radio != Radio():
        raise InputError(
            "A population has its own rounds, costs and links. "
            "Leave out --rounds, --datasheet and the link's options."
        )
