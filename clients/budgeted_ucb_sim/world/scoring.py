"""Scores a finished run against a clairvoyant, and plays the reference policies."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import nan
from random import Random
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.links import Floats, Link
from budgeted_ucb_sim.world.simple_rule import SimpleRule

Arms = NDArray[np.intp]


class Score(NamedTuple):
    reward: float
    """The mean for one round, as is `cost`."""
    cost: float
    violations: float
    share: float
    """The expected objective over the clairvoyant's. NaN if that is not positive."""


def expected_objective(device: SimulatedDevice) -> Floats:
    """E[reward − weight · cost − Λ · violation]: a row for each round, a column for each level."""
    scenario = device.scenario
    return np.concatenate(
        [
            link.mean_rewards
            - scenario.cost_weight * link.mean_costs
            - scenario.penalty * link.chances_over(device.caps[rounds])
            for rounds, link in device.phases
        ]
    )


def violated(device: SimulatedDevice) -> NDArray[np.bool_]:
    return np.array(device.costs) > device.caps


def score(device: SimulatedDevice) -> Score:
    objective = expected_objective(device)
    best = objective.max(axis=1).sum()
    achieved = objective[np.arange(device.rounds), device.arms].sum()
    share = float(achieved / best) if best > 0 else nan
    return Score(fmean(device.rewards), fmean(device.costs), float(violated(device).sum()), share)


def mean_score(devices: Sequence[SimulatedDevice]) -> Score:
    return Score(*map(fmean, zip(*map(score, devices), strict=True)))


def clairvoyant(device: SimulatedDevice) -> Arms:
    """Knows each round's expected values, though not its draws."""
    arms: Arms = expected_objective(device).argmax(axis=1)
    return arms


def fit_cap(device: SimulatedDevice) -> Arms:
    """The highest level whose true mean cost at the start fits the cap, or else the lowest."""
    fits = device.scenario.link.mean_costs <= device.caps[:, None]
    arms: Arms = (fits * np.arange(fits.shape[1])).argmax(axis=1)
    return arms


def best_fixed(device: SimulatedDevice) -> Arms:
    """The one level that hindsight would have chosen."""
    return np.full(device.rounds, expected_objective(device).sum(axis=0).argmax())


def _rewards_deliveries(link: Link) -> bool:
    """Judged by a sample, so that a measured link is judged as a modelled one is."""
    random, arms = Random(0), range(len(link.mean_rewards))
    rewards = {link.transmit(arm, random)[0] for arm in arms for _ in range(20)} - {0}
    return len(rewards) <= 1 and all(reward > 0 for reward in rewards)


def simple_rule(device: SimulatedDevice) -> Iterator[int]:
    """Yields the arm of each round, once the round before has been played."""
    if not _rewards_deliveries(device.scenario.link):
        raise InputError(
            "simple-rule needs rewards that are deliveries: 0 for a lost packet, and one value "
            "for any other. Of the scenarios, peak, moving-peak and population have those."
        )
    rule = SimpleRule(len(device.scenario.levels))
    for rounds, link in device.phases:
        for chances_over in link.chances_over(device.caps[rounds]):
            yield rule.choose(chances_over.tolist())
            rule.note(delivered=device.rewards[-1] > 0)


REFERENCES: dict[str, Callable[[SimulatedDevice], Iterable[int]]] = {
    "clairvoyant": clairvoyant,
    "fit-cap": fit_cap,
    "best-fixed": best_fixed,
    "simple-rule": simple_rule,
}
