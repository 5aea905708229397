"""How much of each rung's feedback never comes, so that a level too weak to be heard is no trap."""

from dataclasses import dataclass

from budgeted_ucb.learning.policies.default.arithmetic import MEMORY, RECENT, proven_share
from budgeted_ucb.learning.record import PerRung, Record

# A longer silence of the whole device was an outage, if a rung that shared it then answers.
OUTAGE_ROUNDS = 10
# The share of a rung's silence that is forgiven with each report from any rung.
FORGIVING = 0.001


@dataclass(slots=True)
class Hearing(Record):
    lag: float
    """The longest recent delay of feedback, in rounds."""
    last_heard: float
    waiting: PerRung
    """Decisions since the rung's latest report."""
    missed: PerRung
    heard: PerRung

    def losses(self) -> list[float] | None:
        """None if no rung loses any, as is usual."""
        lag = self.lag
        if max(self.waiting) <= lag and not any(self.missed):
            return None
        return [
            proven_share(n, n + heard) if (n := missed + (late - lag if late > lag else 0)) else 0.0
            for missed, late, heard in zip(self.missed, self.waiting, self.heard, strict=True)
        ]

    def note_report(self, asked: int | None, used: int, lag: int, now: int) -> None:
        self.lag = max(lag, self.lag + (lag - self.lag) / (2 * RECENT))
        overdue = max(self.waiting[used] - 1 - self.lag, 0.0)
        if overdue > 1 and now - self.last_heard > OUTAGE_ROUNDS + self.lag:
            self.waiting = [0.0] * len(self.waiting)
        self.last_heard = now
        self.waiting[used] = self.waiting[used if asked is None else asked] = 0.0
        self.missed[used] += min(overdue, OUTAGE_ROUNDS)
        self.heard[used] += 1
        if any(self.missed) or any(self.waiting):
            self.waiting, self.missed, self.heard = (
                [count * (1 - FORGIVING) for count in counts]
                for counts in (self.waiting, self.missed, self.heard)
            )
        else:
            self.heard[used] = min(self.heard[used], MEMORY)
