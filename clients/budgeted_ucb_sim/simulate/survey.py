"""Plays each policy on the same radios, and prints how it fared."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from budgeted_ucb_client import Client
from budgeted_ucb_io import terminal
from budgeted_ucb_sim.playing import fleet
from budgeted_ucb_sim.world.population.generator import ROUNDS, generate
from budgeted_ucb_sim.world.population.judging import (
    JUDGED,
    REFERENCES,
    Verdict,
    judge,
    play_reference,
    worst,
)

WORST_SHOWN = 10


def run(client: Client, policies: Iterable[str], seeds: range) -> dict[str, list[Verdict]]:
    radios = {policy: [generate(seed, {"policy": policy}) for seed in seeds] for policy in policies}
    served = [radio for policy in radios if policy not in REFERENCES for radio in radios[policy]]
    flags: dict[fleet.Player, bool] = {}

    def note_flag(name: str, radio: fleet.Player) -> None:
        flags[radio] = client.get_device(name).needs_attention

    with terminal.progress_bar(len(served) * ROUNDS) as advance:
        fleet.play(fleet.play_round, client, served, advance, note_flag)
    for policy in radios.keys() & REFERENCES:
        for radio in radios[policy]:
            play_reference(radio, REFERENCES[policy])
    return {
        policy: [judge(radio, flags.get(radio)) for radio in played]
        for policy, played in radios.items()
    }


def print_verdicts(verdicts: Mapping[str, Sequence[Verdict]], seeds: range) -> None:
    terminal.print_table(
        f"\npopulation: seeds {seeds[0]} to {seeds[-1]}, rounds {JUDGED.start} to {JUDGED.stop}",
        ("policy", "score", "lead over rule", "trapped", "trapped flagged", "others flagged"),
        [(policy, *_summary(runs)) for policy, runs in verdicts.items()],
    )
    for policy, runs in verdicts.items():
        if policy not in REFERENCES:
            terminal.print_table(
                f"\nThe worst runs of {policy}",
                ("seed", "mishaps", "score", "lead over rule", "flagged"),
                [_row(run) for run in worst(runs, WORST_SHOWN)],
                text_columns=2,
            )


def _summary(runs: Sequence[Verdict]) -> tuple[str, ...]:
    trapped = [run for run in runs if run.trapped]
    return (
        f"{fmean(run.score for run in runs):.3f}",
        f"{fmean(run.lead for run in runs):+.3f}",
        f"{len(trapped)} of {len(runs)}",
        _flagged(trapped),
        _flagged([run for run in runs if not run.trapped]),
    )


def _flagged(runs: Sequence[Verdict]) -> str:
    flags = [run.flagged for run in runs if run.flagged is not None]
    return f"{sum(flags)} of {len(flags)}" if flags else "n/a"


def _row(run: Verdict) -> tuple[str, ...]:
    flagged = "yes" if run.flagged else "no"
    return str(run.seed), run.mishaps, f"{run.score:.3f}", f"{run.lead:+.3f}", flagged
