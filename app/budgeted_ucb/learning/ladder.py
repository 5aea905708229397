"""A device's levels as at most 32 *rungs*, so that many levels cost no more to learn than that.

With fewer levels each is a rung. Otherwise the levels between two rungs are interpolated.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from operator import getitem

MOST_RUNGS = 32


def rung_count(level_count: int) -> int:
    return min(level_count, MOST_RUNGS)


class Ladder:
    def __init__(self, levels: tuple[float, ...]) -> None:
        self.rungs = rungs = range(rung_count(len(levels)))
        self._level_places = _places(len(levels), len(rungs))
        self._rung_places = _places(len(rungs), len(levels))
        self._is_whole = len(rungs) == len(levels)
        self.at_level: Callable[[Sequence[float], int], float]
        self.at_level = getitem if self._is_whole else self._interpolated
        self.rung_of = [low + (share >= 0.5) for low, share in self._level_places]
        span = (levels[-1] - levels[0]) or 1.0
        self.levels, self.rung_levels = levels, self.at_rungs(levels)
        self.heights = [(level - levels[0]) / span for level in self.rung_levels]
        """Each rung's level, from 0 to 1."""
        self.positions = [(self.heights[i] + i / (rungs[-1] or 1)) / 2 for i in rungs]
        """Levels may be even in watts or in decibels. Halfway from height to rank suits both."""
        self.pairs = list(combinations_with_replacement(rungs, 2))
        place = {pair: index for index, pair in enumerate(self.pairs)}
        self.pairs_of = [[place[min(i, j), max(i, j)] for j in rungs] for i in rungs]
        self.own_pairs = [place[i, i] for i in rungs]

    def _interpolated(self, per_rung: Sequence[float], arm: int) -> float:
        return _between(per_rung, *self._level_places[arm])

    def at_levels(self, per_rung: list[float]) -> list[float]:
        return per_rung if self._is_whole else [_between(per_rung, *p) for p in self._level_places]

    def at_rungs(self, per_level: Sequence[float]) -> list[float]:
        return [_between(per_level, *place) for place in self._rung_places]

    def sums(self, per_level: Sequence[float]) -> list[float]:
        """Each level's value is added to its nearest rung."""
        sums = [0.0] * len(self.rungs)
        for rung, value in zip(self.rung_of, per_level, strict=True):
            sums[rung] += value
        return sums


ladder_of = lru_cache(maxsize=256)(Ladder)


def _places(count: int, among: int) -> list[tuple[int, float]]:
    """Where `count` even steps fall among others: the one below, and the share of the way on."""
    exact = (step * (among - 1) / ((count - 1) or 1) for step in range(count))
    return [(int(place), place % 1) for place in exact]


def _between(values: Sequence[float], low: int, share: float) -> float:
    return values[low] + share * (values[low + 1] - values[low]) if share else values[low]
