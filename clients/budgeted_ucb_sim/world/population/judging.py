"""Plays the reference policies, and judges a run against the simple rule's on the same radio."""

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from budgeted_ucb_sim.world.population.generator import ROUNDS, generate
from budgeted_ucb_sim.world.population.radio import PacketRadio
from budgeted_ucb_sim.world.simple_rule import RISK, SimpleRule

JUDGED = range(600, ROUNDS)
TRAPPED_BEHIND = 0.15

Reference = Callable[[PacketRadio], Iterator[int]]
"""Yields the step of each round, once the round before has been played."""


def simple_rule(radio: PacketRadio, risk: float = RISK) -> Iterator[int]:
    """It knows which way the levels run and what they cost, and no meter misleads it."""
    rule = SimpleRule(len(radio.usual.powers_dbm), risk)
    while True:
        yield rule.choose([prospect.over for prospect in radio.now.prospects])
        rule.note(delivered=radio.packets[-1].delivered)


def _best_step(radio: PacketRadio, round_index: int) -> int:
    worths = radio.worths(round_index)
    return worths.index(max(worths))


def clairvoyant(radio: PacketRadio) -> Iterator[int]:
    return (_best_step(radio, index) for index in range(radio.rounds))


def best_fixed(radio: PacketRadio) -> Iterator[int]:
    """The best level of the judged rounds, in which nothing changes."""
    return iter([_best_step(radio, JUDGED.start)] * radio.rounds)


def fit_cap(radio: PacketRadio) -> Iterator[int]:
    """The highest power whose true mean cost at the start fits the cap, or else the lowest."""
    start = radio.conditions(0).prospects
    while True:
        yield max((step for step, at in enumerate(start) if at.cost <= radio.cap), default=0)


REFERENCES: dict[str, Reference] = {
    "simple-rule": simple_rule,
    "clairvoyant": clairvoyant,
    "best-fixed": best_fixed,
    "fit-cap": fit_cap,
}


def play_reference(radio: PacketRadio, reference: Reference) -> PacketRadio:
    steps = reference(radio)
    while not radio.finished:
        radio.transmit(radio.now.level_of(next(steps)))
    return radio


def score(radio: PacketRadio) -> float:
    """The expected worth of the levels played, so that the luck of the draws is left out."""
    return fmean(radio.worths(index)[radio.packets[index].step] for index in JUDGED)


class Verdict(NamedTuple):
    seed: int
    mishaps: str
    score: float
    lead: float
    """Over the simple rule."""
    flagged: bool | None
    """`needs_attention` at the end. None for a reference, which no service watches."""

    @property
    def trapped(self) -> bool:
        return self.lead < -TRAPPED_BEHIND


def judge(radio: PacketRadio, flagged: bool | None) -> Verdict:
    """`radio` is a generated one that has finished."""
    own, rules = score(radio), score(play_reference(generate(radio.seed), simple_rule))
    mishaps = ", ".join(mishap.name for mishap in radio.mishaps)
    return Verdict(radio.seed, mishaps, own, own - rules, flagged)


def worst(verdicts: Sequence[Verdict], count: int) -> list[Verdict]:
    return sorted(verdicts, key=lambda verdict: verdict.lead)[:count]
