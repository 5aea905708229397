"""After a run: checks the service's counters against the driver's, and removes the devices."""

import asyncio
import json
from collections.abc import Iterable
from contextlib import closing
from typing import Any

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.loadtest.connection import Connection, NoAnswerError, Target
from budgeted_ucb_sim.loadtest.driver import COUNTERS, RETRIED_STATUSES, Driver

TRIES = 8
REMOVING_CONNECTIONS = 32


async def mismatches(target: Target, driver: Driver, prefix: str, names: list[str]) -> list[str]:
    """A sentence for each counter that is not what was acknowledged."""
    stored: dict[str, Any] = {}
    cursor = ""
    with closing(Connection(target)) as connection:
        while cursor is not None:
            path = f"/devices?prefix={prefix}&limit=1000&cursor={cursor}"
            page = json.loads(await _insist(connection, "GET", path, (200,)))
            stored |= {d["device_id"]: [d[counter] for counter in COUNTERS] for d in page["items"]}
            cursor = page["next_cursor"]
    faults = [f"{name} is gone." for name in names if name not in stored]
    for name, counts in stored.items():
        for counter, count in zip(COUNTERS, counts, strict=True):
            acknowledged = driver.acknowledged[counter][name]
            if not acknowledged <= count <= acknowledged + driver.in_doubt[name]:
                faults.append(
                    f"{name} has {count} {counter}, but {acknowledged} were acknowledged."
                )
    return faults


async def remove(target: Target, names: Iterable[str]) -> None:
    waiting = iter(names)

    async def work() -> None:
        with closing(Connection(target)) as connection:
            for name in waiting:
                await _insist(connection, "DELETE", f"/devices/{name}", (204, 404))

    await asyncio.gather(*(work() for _ in range(REMOVING_CONNECTIONS)))


async def _insist(connection: Connection, method: str, path: str, wanted: tuple[int, ...]) -> bytes:
    for attempt in range(TRIES):
        await asyncio.sleep(min(attempt, 1))
        try:
            status, body = await connection.call(method, path)
        except NoAnswerError as error:
            reason = str(error)
            continue
        if status in wanted:
            return body
        reason = f"status {status}"
        if status not in RETRIED_STATUSES:
            break
    raise InputError(f"Could not finish: {method} {path}: {reason}.")
