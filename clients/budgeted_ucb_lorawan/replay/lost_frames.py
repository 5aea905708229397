"""How far below the floor a log's lost frames were, which decides what a slower rate would gain.

Margins are taken to be normal, and a share of frames to be lost whatever their margin. Both are
fitted to the frames that were heard, by expectation and maximisation.
"""

from math import sqrt
from statistics import NormalDist

import numpy as np

from budgeted_ucb_io.tables.numbers import Floats

FEWEST_HEARD = 20
ITERATIONS = 60
LEAST_SPREAD_DB = 0.25
# The fit counts only as far as frames were really heard this near the floor.
NEAR_FLOOR_DB = 3


def with_weak_losses(margins_db: Floats) -> Floats:
    """Gives a negative margin to each lost frame that was too weak. The others stay NaN."""
    is_lost = np.isnan(margins_db)
    heard, lost = margins_db[~is_lost], np.flatnonzero(is_lost)
    if len(heard) < FEWEST_HEARD or not len(lost) or heard.min() >= NEAR_FLOOR_DB:
        return margins_db
    fading, weak = _fit(heard, len(lost))
    below = fading.cdf(0)
    expected_near = len(heard) * (fading.cdf(NEAR_FLOOR_DB) - below) / (1 - below)
    count = round(weak * min(np.count_nonzero(heard < NEAR_FLOOR_DB) / max(expected_near, 1), 1))
    # The deepest fades go to the frames whose neighbours were weakest.
    around_db = np.interp(lost, np.flatnonzero(~is_lost), heard)
    filled = margins_db.copy()
    for rank, frame in enumerate(lost[np.argsort(around_db, kind="stable")][:count]):
        filled[frame] = min(fading.inv_cdf(below * (rank + 0.5) / count), -0.01)
    return filled


def _fit(heard: Floats, lost: int) -> tuple[NormalDist, float]:
    """The margins of all frames, and how many of the lost ones were below 0."""
    count, total, squares = len(heard), float(heard.sum()), float(heard @ heard)
    weak, fading = lost / 2, NormalDist(heard.mean(), max(float(heard.std()), LEAST_SPREAD_DB))
    for _ in range(ITERATIONS):
        if (below := fading.cdf(0)) < 1e-9:
            return fading, 0
        other = (lost - weak) / (count + lost)
        weak = lost * (1 - other) * below / (other + (1 - other) * below)
        # The first two moments of the part that lies below 0.
        first = fading.mean - fading.variance * fading.pdf(0) / below
        second = fading.variance + fading.mean * first
        mean = (total + weak * first) / (count + weak)
        variance = (squares + weak * second) / (count + weak) - mean**2
        fading = NormalDist(mean, sqrt(max(variance, LEAST_SPREAD_DB**2)))
    return fading, weak
