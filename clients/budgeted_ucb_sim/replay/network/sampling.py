"""Which stretches of a log are played, so that a long one takes no longer than a short one."""

from collections.abc import Mapping
from itertools import pairwise
from random import Random

# About a minute's play.
MOST_FRAMES = 60_000
# Registering and removing a run takes about as long as playing this many frames.
RUN_OVERHEAD_FRAMES = 20

Span = tuple[int, int]


def spans(sent: int, stretch: int) -> list[Span]:
    """As even as can be, and none longer than `stretch`."""
    count = -(-sent // stretch)
    return list(pairwise(sent * part // count for part in range(count + 1)))


def sample(sent: Mapping[str, int], stretch: int, budget: int) -> dict[str, list[Span]]:
    """Devices take turns in a random order, each with a random stretch that it has not played."""
    random = Random(0)
    waiting = random.sample(list(sent), len(sent))
    unplayed: dict[str, list[Span]] = {}
    chosen: dict[str, list[Span]] = {}
    while waiting:
        for name in waiting:
            if budget <= 0:
                return chosen
            if name not in unplayed:
                unplayed[name] = spans(sent[name], stretch)
                random.shuffle(unplayed[name])
            start, stop = unplayed[name].pop()
            chosen.setdefault(name, []).append((start, stop))
            budget -= stop - start + RUN_OVERHEAD_FRAMES
        waiting = [name for name in waiting if unplayed[name]]
    return chosen
