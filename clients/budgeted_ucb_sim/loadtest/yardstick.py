"""The rate of the target's own do-nothing route, which says how fast its machine is just now."""

import asyncio
from contextlib import closing, suppress
from time import perf_counter

from budgeted_ucb_sim.loadtest.connection import Connection, NoAnswerError, Target

PATH = "/healthz"
LONGEST_S = 3


async def calls_a_second(target: Target, connections: int, seconds: float) -> float | None:
    """None if any call fails, as it may behind a proxy that hides the route."""
    start = perf_counter()
    end = start + min(seconds, LONGEST_S)

    async def work() -> int | None:
        count = 0
        with closing(Connection(target)) as connection, suppress(NoAnswerError):
            while (await connection.call("GET", PATH))[0] == 200:
                count += 1
                if perf_counter() >= end:
                    return count
        return None

    counts = await asyncio.gather(*(work() for _ in range(connections)))
    return None if None in counts else sum(filter(None, counts)) / (perf_counter() - start)
