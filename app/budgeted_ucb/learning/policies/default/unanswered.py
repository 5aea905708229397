"""How often each level's feedback never comes, so that a level too weak to be heard is no trap."""

from dataclasses import dataclass
from itertools import accumulate

from budgeted_ucb.learning.clamping import at_most
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import lowest_rate
from budgeted_ucb.learning.policies.default.ladder import Ladder
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class Unanswered(Record):
    lag: float
    """The longest recent delay of feedback, in rounds."""
    waiting: Column
    """Decisions since the level's latest report."""
    missed: Column
    answered: Column

    def shares(self, ladder: Ladder) -> list[float] | None:
        """Of each level's decisions. None if all are answered, as is usual."""
        lag = self.lag
        if not any(self.missed) and (not any(self.waiting) or max(self.waiting) <= lag):
            return None
        arms = zip(self.missed, self.waiting, self.answered, strict=True)
        shares = [
            lowest_rate(n, n + answered)
            if (n := missed + (late - lag if late > lag else 0))
            else 0.0
            for missed, late, answered in arms
        ]
        # Less power does not cure a silence, so a level is as bad as any above it.
        by_place = list(accumulate([shares[arm] for arm in reversed(ladder.order)], max))[::-1]
        return [by_place[place] for place in ladder.place_of]

    def note_report(self, asked: int, used: int, lag: int) -> None:
        self.lag = lag if lag >= self.lag else self.lag + (lag - self.lag) / tuned.LAG_MEMORY
        if (overdue := self.waiting[used] - 1 - self.lag) > 0:
            self.missed[used] += overdue
        self.waiting[used] = self.waiting[asked] = 0.0
        self.answered[used] += 1
        if any(self.missed) or any(self.waiting):
            self.waiting, self.missed, self.answered = (
                [count * (1 - tuned.UNANSWERED_FADING) for count in counts]
                for counts in (self.waiting, self.missed, self.answered)
            )
        else:
            self.answered[used] = at_most(self.answered[used], tuned.LONG_MEMORY)
