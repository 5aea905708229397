"""Cap schedules. Each gives the caps of a whole run."""

from collections.abc import Callable, Sequence

import numpy as np

from budgeted_ucb_sim.world.links import Floats

Schedule = Callable[[int, int], Floats]
"""Takes the number of rounds and a seed."""


def uniform(low: float, high: float) -> Schedule:
    return lambda rounds, seed: np.random.default_rng(seed).uniform(low, high, rounds)


def down_and_up(low: float, high: float) -> Schedule:
    return lambda rounds, _: low + (high - low) * np.abs(np.linspace(-1, 1, rounds))


def repeating(caps: Sequence[float]) -> Schedule:
    return lambda rounds, _: np.resize(np.array(caps, dtype=float), rounds)
