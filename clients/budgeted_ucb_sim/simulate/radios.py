"""Plays each policy on the generated uplink radios, and prints how it fared."""

from collections.abc import Iterable, Sequence

from budgeted_ucb_client import Client
from budgeted_ucb_sim.playing import uplinks
from budgeted_ucb_sim.world.uplink.scenarios import generate


def contest(
    names: Iterable[str],
    seeds: range,
    packets: int,
    policies: Sequence[str] | None,
    adr_margins_db: Sequence[float] | None,
) -> uplinks.Contest:
    runs = {name: [generate(name, seed, packets) for seed in seeds] for name in names}
    return uplinks.Contest(runs, policies, adr_margins_db)


def run(client: Client, entered: uplinks.Contest) -> None:
    for name, table in entered.play(client).items():
        runs = entered.runs[name]
        title = f"\n{name}: {len(runs[0]):,} packets, mean of {len(runs)} seeds"
        uplinks.print_results(title, table)
    uplinks.print_key(entered.transmitter)
