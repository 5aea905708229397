"""Puts one device's uplinks in the order that it sent them, and finds its counter's resets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_lorawan.replay.logs.reading import Rows

Whole = NDArray[np.int64]

# A counter that falls by no more than this, and not to near its start, was logged late.
LATEST_FRAMES = 16
# With fewer times than this, the file's order says more than they do.
TIMED_SHARE = 0.5
# The copies and retries of one frame arrive within this time.
SAME_FRAME_S = 30


class Order(NamedTuple):
    places: Whole
    """Of the rows, without repeats."""
    sessions: Whole
    """Of each. A reset of the counter starts one."""
    is_timed: bool
    clashes: int
    """Rows with another's counter that are not known to be from the same moment."""


def in_order(rows: Rows) -> Order:
    places = np.sort(np.unique(rows["fingerprint"], return_index=True)[1])
    is_timed = bool(np.isfinite(rows["time_s"][places]).mean() >= TIMED_SHARE)
    places = _oldest_first(rows, places)
    if is_timed:
        by_time = _by_time(rows, places)
        # What looked like a time may be a gateway's own counter, which scrambles the frames.
        is_timed = bool(_sessions(rows, by_time)[-1] <= 2 * _sessions(rows, places)[-1] + 1)
        places = by_time if is_timed else places
    counters, sessions = rows["counter"][places].astype(np.int64), _sessions(rows, places)
    if not is_timed and sessions[-1] and _is_one_session_shuffled(counters, sessions):
        sessions[:] = 0
    # Of a frame's repeats, the strongest is kept.
    order = np.lexsort((-rows["snr_db"][places], counters, sessions))
    counters = counters[order]
    is_new = np.append(True, (counters[1:] != counters[:-1]) | (sessions[1:] != sessions[:-1]))
    is_simultaneous = abs(np.diff(rows["time_s"][places[order]])) <= SAME_FRAME_S
    clashes = int((~is_new[1:] & ~is_simultaneous).sum())
    return Order(places[order[is_new]], sessions[is_new], is_timed, clashes)


def _sessions(rows: Rows, places: Whole) -> Whole:
    counters = rows["counter"][places].astype(np.int64)
    before, after = counters[:-1], counters[1:]
    addresses, waits_s = rows["address"][places], abs(np.diff(rows["time_s"][places]))
    has_joined = (addresses[1:] != addresses[:-1]) & (addresses[1:] > 0) & (addresses[:-1] > 0)
    # A device that joins before each uplink never gets past its first counter.
    has_joined |= (before == after) & (after <= 1) & (waits_s > 2 * SAME_FRAME_S)
    has_fallen = (before - after > LATEST_FRAMES) | (2 * after < before)
    return np.append(0, np.cumsum(has_fallen | has_joined))


def _by_time(rows: Rows, places: Whole) -> Whole:
    """An uplink without a time stays between its neighbours in the file."""
    times = rows["time_s"][places]
    if (lacks := np.isnan(times)).any():
        ranks = np.arange(len(places))
        times[lacks] = np.interp(ranks[lacks], ranks[~lacks], times[~lacks])
    return places[np.lexsort((rows["counter"][places], times))]


def _oldest_first(rows: Rows, places: Whole) -> Whole:
    steps = np.diff(rows["counter"][places].astype(np.int64))
    return places[::-1] if np.sign(steps).sum() < 0 else places


def _is_one_session_shuffled(counters: Whole, sessions: Whole) -> bool:
    """Real sessions that overlap would share counters. Shuffled lines only interleave."""
    order = np.argsort(counters, kind="stable")
    crossings = np.diff(sessions[order]) != 0
    shared = crossings & (np.diff(counters[order]) == 0)
    return bool(crossings.sum() > sessions[-1] and shared.sum() <= crossings.sum() / 4)
