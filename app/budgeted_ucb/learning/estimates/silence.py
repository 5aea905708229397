"""Notices levels that bring no feedback, so that a level too weak to be heard traps no device.

A level that goes unanswered for too long is muted for a while, then retried at growing intervals.
With many levels, neighbours are counted and muted together, as one rung of a short ladder.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt

from budgeted_ucb.learning.policy import Outcome
from budgeted_ucb.learning.record import Column, Record

RUNGS = 12
# Unanswered decisions in a row that make a level silent, on a link with prompt, reliable feedback.
PATIENCE = 4
# More for each decision that usually goes unanswered, which keeps false alarms near 1 in 10,000.
PATIENCE_PER_GAP = 9
# A level loses more feedback than the others if it is this many standard errors worse.
SIGNIFICANT = 2.5
# The wait before a retry, as a multiple of how long other levels were heard and this one was not.
BACKOFF = 3
# A level never heard waits at least this long, so that the whole ladder is climbed first.
LADDER_ROUNDS = 64
LONGEST_MUTE_ROUNDS = 1000
# A level that the device declines to use is held against it only this long: it may start obeying.
IGNORED_ROUNDS = 50
# The usual delay and loss of feedback are averaged over about this many answers.
MEMORY = 30


@dataclass(slots=True)
class Silence(Record):
    last_heard: float
    all_audible_from: float
    usual_lag: float
    usual_gap: float
    """How many decisions go unanswered for each that is answered. `gap` is each level's own."""
    answers: float
    plays: Column
    gap: Column
    unanswered: Column
    silent_since: Column
    muted_until: Column

    def audible(self, arms: Sequence[int], round_number: int) -> Sequence[int]:
        if round_number >= self.all_audible_from:
            return arms
        muted_until = self.muted_until
        return [arm for arm in arms if muted_until[arm] <= round_number]

    def excess_loss(self, arm: int) -> float:
        """The share of a level's packets that are lost beyond what is usual for the device."""
        gap, usual = self.gap[arm], self.usual_gap
        if gap <= usual:
            return 0.0
        error = sqrt(usual * (1 + usual) / min(self.plays[arm], MEMORY))
        return max(0.0, gap - usual - SIGNIFICANT * error) / (1 + gap)

    def note_decision(self, arm: int, round_number: int) -> None:
        first = self._first(arm)
        if not self.unanswered[first]:
            self.silent_since[first] = round_number
        self.unanswered[first] += 1
        patience = PATIENCE + PATIENCE_PER_GAP * self.usual_gap + self.usual_lag
        if self.unanswered[first] < patience or self.muted_until[arm] > round_number:
            return
        rung, since = self._rung(arm), self.silent_since[first]
        wait = patience + round_number - since + BACKOFF * max(0.0, self.last_heard - since)
        if not any(self.plays[each] for each in rung):
            wait += LADDER_ROUNDS
        until = round_number + min(wait, LONGEST_MUTE_ROUNDS)
        self.all_audible_from = max(self.all_audible_from, until)
        for each in rung:
            self.muted_until[each] = until

    def note_feedback(self, outcome: Outcome, round_number: int) -> None:
        self.last_heard = round_number
        lag = round_number - outcome.round
        self.usual_lag = max(lag, self.usual_lag + (lag - self.usual_lag) / MEMORY)
        if outcome.asked == outcome.arm:
            self._note_gap(outcome.arm, lag)
        elif outcome.asked is not None:
            self._note_ignored(outcome.asked, round_number)
        self.plays[outcome.arm] += 1
        self._clear(outcome.arm)

    def _note_gap(self, arm: int, lag: int) -> None:
        missed = max(0.0, self.unanswered[self._first(arm)] - 1 - lag)
        missed = min(missed, PATIENCE * (1 + self.usual_gap))  # An outage is not the usual loss.
        self.answers = min(self.answers + 1, MEMORY * 3)
        self.usual_gap += (missed - self.usual_gap) / self.answers
        self.gap[arm] += (missed - self.gap[arm]) / min(self.plays[arm] + 1, MEMORY)

    def _note_ignored(self, arm: int, round_number: int) -> None:
        """A level that the device never uses must not be asked for for ever."""
        if self.plays[arm]:
            self._clear(arm)
        else:
            first = self._first(arm)
            self.silent_since[first] = max(self.silent_since[first], round_number - IGNORED_ROUNDS)

    def _clear(self, arm: int) -> None:
        for each in self._rung(arm):
            self.unanswered[each] = self.muted_until[each] = 0.0

    def _first(self, arm: int) -> int:
        """The lowest arm of this one's rung, which keeps the rung's count."""
        return arm - arm % ceil(len(self.plays) / RUNGS)

    def _rung(self, arm: int) -> range:
        first, count = self._first(arm), len(self.plays)
        return range(first, min(first + ceil(count / RUNGS), count))
