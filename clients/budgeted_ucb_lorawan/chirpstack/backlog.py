"""The uplinks that wait for a worker. Each device's are handled in order, one at a time."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Backlog(Generic[T]):
    def __init__(self, capacity: int) -> None:
        self.size = 0
        self._capacity, self._is_closed = capacity, False
        self._changed = threading.Condition()
        self._waiting: dict[str, deque[tuple[float, T]]] = {}
        """A device is in here while it has items, or a worker."""
        self._unclaimed: deque[str] = deque()

    def put(self, eui: str, item: T) -> bool:
        """False if there is no room for it."""
        with self._changed:
            if self.size >= self._capacity:
                return False
            if eui not in self._waiting:
                self._waiting[eui] = deque()
                self._unclaimed.append(eui)
                self._changed.notify()
            self._waiting[eui].append((time.monotonic(), item))
            self.size += 1
            return True

    def take(self) -> Iterator[tuple[T, float]]:
        """One worker's items until the backlog closes, each with the seconds that it waited."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._unclaimed or self._is_closed)
                if self._is_closed:
                    return
                eui = self._unclaimed.popleft()
                since, item = self._waiting[eui].popleft()
                self.size -= 1
            yield item, time.monotonic() - since
            with self._changed:
                if self._waiting[eui]:
                    self._unclaimed.append(eui)
                else:
                    del self._waiting[eui]

    def longest_wait_s(self) -> float:
        with self._changed:
            now = time.monotonic()
            return now - min(
                (items[0][0] for items in self._waiting.values() if items), default=now
            )

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
