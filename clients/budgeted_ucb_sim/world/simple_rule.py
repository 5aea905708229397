"""The rule that firmware often has in place of a learner."""

from collections.abc import Sequence

DELIVERIES_TO_STEP_DOWN = 20
# The rule is told which levels fit: those that truly overspend no more often than this.
RISK = 0.05


class SimpleRule:
    """One step up after a loss and one down after a run of deliveries, among the levels that fit.

    Steps count up from the weakest power, and it starts at the top.
    """

    def __init__(self, steps: int, risk: float = RISK) -> None:
        self._risk = risk
        self._wanted = self._played = steps - 1
        self._run = 0

    def choose(self, chances_over: Sequence[float]) -> int:
        """Takes each step's chance of overspending. If none fits, plays the least likely to."""
        fitting = [step for step, chance in enumerate(chances_over) if chance <= self._risk]
        fitting = fitting or [chances_over.index(min(chances_over))]
        self._played = min(max(self._wanted, fitting[0]), fitting[-1])
        return self._played

    def note(self, *, delivered: bool) -> None:
        self._run = self._run + 1 if delivered else 0
        if not delivered:
            self._wanted = max(self._wanted, self._played + 1)
        elif self._run == DELIVERIES_TO_STEP_DOWN:
            self._wanted, self._run = self._played - 1, 0
