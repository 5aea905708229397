"""The clock by which devices fall silent. It advances only while some replica can hear them.

The count is stored, and every replica adds the time since the last one did, provided that it has
itself seen that much time pass. So a stop, an outage or a jump of the clock adds nothing, and ten
replicas count no faster than one.
"""

from math import inf
from time import monotonic

from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.uptime import Count
from budgeted_ucb.storage.writes import Writer

# A longer gap between two ticks means that the process was frozen, or its database away.
LONGEST_TICK_S = 4.0
CLOCK_TOLERANCE_S = 0.5


class Uptime:
    def __init__(self) -> None:
        self._ticked_at = -inf

    def seconds(self, count: Count) -> float:
        """The stored count, brought up to now."""
        seen_s, uncounted_s = monotonic() - self._ticked_at, count.now - count.counted_at
        was_running = seen_s <= LONGEST_TICK_S and 0 <= uncounted_s <= seen_s + CLOCK_TOLERANCE_S
        return count.seconds + (uncounted_s if was_running else 0.0)

    async def tick(self, database: Database) -> None:
        began = monotonic()
        try:
            # Looking first keeps a service with no deadlines from writing every second.
            if await database.read(Reader.awaits_any_report):
                await database.write(self._count)
        except Exception:
            self._ticked_at = -inf
            raise
        self._ticked_at = began

    def _count(self, writer: Writer) -> None:
        if count := writer.uptime.lock():
            writer.uptime.store(self.seconds(count), count.now)
