"""Spreads the runs of a long log over the machine's cores."""

import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any

# Fewer are played before a process could have started.
FEWEST_FRAMES = 1000
# Each takes about 70 MB.
MOST_WORKERS = 8


@contextmanager
def mapping(frames: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """Yields a `map`. Ctrl-C is left to this process, which lets the runs in hand finish."""
    if frames < FEWEST_FRAMES:
        yield map
        return
    count, ignoring = min(os.cpu_count() or 1, MOST_WORKERS), (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(count, get_context("spawn"), signal.signal, ignoring)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
