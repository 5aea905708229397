"""How a device's levels compare in strength. It is worked out once from the settings."""

from bisect import bisect_left
from functools import lru_cache
from math import log10

from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import flushed
from budgeted_ucb.learning.settings import DeviceSettings

Numbers = tuple[float, ...]


class Ladder:
    """Its lists are by arm, unless they say otherwise."""

    def __init__(
        self,
        levels: Numbers,
        costs: Numbers | None,
        strengths_db: Numbers | None,
        transmissions: tuple[int, ...] | None,
    ) -> None:
        self.arms = arms = range(len(levels))
        self.datasheet = list(map(flushed, costs)) if costs else None
        self.copies = copies = transmissions or (1,) * len(levels)
        self.has_repeats = max(copies) > 1
        strengths = strengths_db or levels
        self.strengths = sorted(set(strengths))
        """The distinct ones, ascending. A *rank* is an index into them."""
        self.rank_of = [bisect_left(self.strengths, strength) for strength in strengths]

        # Repeats count by the energy that they add. Only first guesses rest on this order.
        heights = [strengths[arm] + 10 * log10(copies[arm]) for arm in arms]
        self.order = sorted(arms, key=heights.__getitem__)
        """The arms, lowest first. A *place* is an index into it."""
        self.place_of = sorted(arms, key=self.order.__getitem__)
        self.is_in_order = self.order == list(arms)
        lowest, span = min(heights), (max(heights) - min(heights)) or 1.0
        self.heights = [(heights[arm] - lowest) / span for arm in self.order]
        """By place, from 0 to 1, as is `positions`."""
        self.positions = [(self.heights[i] + i / (arms[-1] or 1)) / 2 for i in arms]
        """Levels may be even in watts or in decibels. Halfway from height to place suits both."""

        self.with_margins = Descent(self, self.rank_of, tuned.STEP_DOWN_DB)
        are_power_indices = costs and costs[0] > costs[-1] and not strengths_db
        ranks = self.rank_of[::-1] if are_power_indices else self.rank_of
        self.without_margins = Descent(self, ranks, 0.0)


class Descent:
    """The guard's view of a ladder: the ways down from its strongest level."""

    def __init__(self, ladder: Ladder, rank_of: list[int], step_db: float) -> None:
        self.rank_of, strengths, copies = rank_of, ladder.strengths, ladder.copies
        self.ascending = sorted(ladder.arms, key=lambda arm: (rank_of[arm], copies[arm]))
        least_step = 1 + (len(strengths) - 1) // tuned.MOST_STEPS_DOWN
        self.step_down = [
            max(0, min(rank - least_step, bisect_left(strengths, strength - step_db)))
            for rank, strength in enumerate(strengths)
        ]
        """By rank: the lowest one that a single step reaches."""
        self.chains = [self._chain(copies, count) for count in sorted(set(copies))]
        """For each count of copies, the arms to compare, and whether each has that count."""

    def _chain(self, copies: tuple[int, ...], count: int) -> list[tuple[int, bool]]:
        """Strongest first. A strength that is never sent so often gives its nearest count."""
        offered: dict[int, list[int]] = {}
        for arm in self.ascending:
            offered.setdefault(self.rank_of[arm], []).append(copies[arm])
        nearest = {rank: min(own, key=lambda n: abs(n - count)) for rank, own in offered.items()}
        chain = [a for a in self.ascending if copies[a] == nearest[self.rank_of[a]]]
        return [(arm, copies[arm] == count) for arm in reversed(chain)]


_ladder = lru_cache(maxsize=256)(Ladder)


def ladder_of(settings: DeviceSettings) -> Ladder:
    return _ladder(settings.levels, settings.costs, settings.strengths_db, settings.transmissions)
