"""Notices levels that bring no feedback, so that a level too weak to be heard traps no device.

A level that goes unanswered for too long is muted for a while, then retried at growing intervals.
With many levels, neighbours are counted and muted together, as one rung of a short ladder.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from budgeted_ucb.learning.policy import Outcome
from budgeted_ucb.learning.record import Column, Record

RUNGS = 12
# Unanswered decisions in a row that make a level silent, on a link with prompt, reliable feedback.
PATIENCE = 4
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
    plays: Column
    unanswered: Column
    silent_since: Column
    muted_until: Column

    def audible(self, arms: Sequence[int], round_number: int) -> Sequence[int]:
        if round_number >= self.all_audible_from:
            return arms
        muted_until = self.muted_until
        return [arm for arm in arms if muted_until[arm] <= round_number]

    def note_decision(self, arm: int, round_number: int) -> None:
        rung = self._rung(arm)
        first = rung.start
        if not self.unanswered[first]:
            self.silent_since[first] = round_number
        self.unanswered[first] += 1
        patience = PATIENCE * (1 + self.usual_gap) + self.usual_lag
        if self.unanswered[first] < patience or self.muted_until[arm] > round_number:
            return
        since = self.silent_since[first]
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
            gap = min(max(0.0, self.unanswered[self._rung(outcome.arm).start] - 1 - lag), PATIENCE)
            self.usual_gap += (gap - self.usual_gap) / MEMORY
        elif outcome.asked is not None:
            self._note_ignored(outcome.asked, round_number)
        self.plays[outcome.arm] += 1
        self._clear(outcome.arm)

    def _note_ignored(self, arm: int, round_number: int) -> None:
        """A level that the device never uses must not be asked for for ever."""
        if self.plays[arm]:
            self._clear(arm)
        else:
            first = self._rung(arm).start
            self.silent_since[first] = max(self.silent_since[first], round_number - IGNORED_ROUNDS)

    def _clear(self, arm: int) -> None:
        for each in self._rung(arm):
            self.unanswered[each] = self.muted_until[each] = 0.0

    def _rung(self, arm: int) -> range:
        size = ceil(len(self.plays) / RUNGS)
        first = arm - arm % size
        return range(first, min(first + size, len(self.plays)))
