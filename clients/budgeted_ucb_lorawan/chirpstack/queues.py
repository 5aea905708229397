"""Bounded queues for blocking calls, so that one slow kind of call cannot hold up the others."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from budgeted_ucb_client import BudgetedUcbError
from budgeted_ucb_lorawan.chirpstack.options import ControllerError

Item = TypeVar("Item")
Result = TypeVar("Result")

LONGEST_WAIT_S = 30
# Once a batch is this large, it pays to let the next one fill for a moment.
BUSY_BATCH, FILLING_S = 5, 0.05


class OverloadedError(ControllerError):
    def __init__(self) -> None:
        super().__init__(
            "Uplinks come faster than they are handled, so some are dropped. "
            "None is counted as lost."
        )


class CallQueue:
    def __init__(self, workers: int, capacity: int) -> None:
        self._threads, self._capacity, self._size = ThreadPoolExecutor(workers), capacity, 0

    async def run(self, call: Callable[[], Result], share: float = 1.0) -> Result:
        """A call that matters less may use only a `share` of the queue."""
        if self._size >= share * self._capacity:
            raise OverloadedError
        deadline = time.monotonic() + LONGEST_WAIT_S

        def in_time() -> Result:
            if time.monotonic() > deadline:
                raise OverloadedError
            return call()

        self._size += 1
        try:
            return await asyncio.wrap_future(self._threads.submit(in_time))
        finally:
            self._size -= 1


class BatchQueue(Generic[Item, Result]):
    """Each batch has whatever has gathered during the one before."""

    def __init__(
        self, send: Callable[[list[Item]], Sequence[Result | BudgetedUcbError]], most: int
    ) -> None:
        self._send, self._most = send, most
        self._waiting: list[tuple[Item, asyncio.Future[Result | BudgetedUcbError]]] = []
        self._senders: list[asyncio.Task[None]] = []

    def submit(self, item: Item) -> "asyncio.Future[Result | BudgetedUcbError]":
        """An error is returned and not raised, since a whole batch may share it."""
        future = asyncio.get_running_loop().create_future()
        self._waiting.append((item, future))
        self._senders = [each for each in self._senders if not each.done()]
        # With a second batch on its way, a busy service need not wait while we read its answers.
        if len(self._senders) < (2 if len(self._waiting) > self._most else 1):
            self._senders.append(asyncio.create_task(self._send_all()))
        return future

    async def _send_all(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[: self._most], self._waiting[self._most :]
            try:
                results = await asyncio.to_thread(self._send, [item for item, _ in batch])
            except BudgetedUcbError as error:
                results = [error] * len(batch)
            for (_, future), result in zip(batch, results, strict=True):
                if not future.cancelled():
                    future.set_result(result)
            if len(batch) >= BUSY_BATCH and len(self._waiting) < self._most:
                await asyncio.sleep(FILLING_S)
