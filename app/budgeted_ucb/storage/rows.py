"""Stored devices and decisions, and their rows. Fields keep the order of the table's columns."""

from collections.abc import Iterable, Sequence
from dataclasses import MISSING, dataclass, fields
from math import isfinite
from operator import attrgetter
from typing import Any, NamedTuple

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.policy import Mode
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.storage import free_text, settings_json
from budgeted_ucb.storage.damage import DamagedDevice, UnreadableRowError

Row = Sequence[Any]
DecisionKey = tuple[int, int]
"""The device's uid and the round."""

TALLY_COLUMNS = tuple(field.name for field in fields(Tally))
SETUP_COLUMNS = ("group_name", "settings", "seed")
PROGRESS_COLUMNS = (*TALLY_COLUMNS, "needs_attention", "state")
CLOSING_COLUMNS = ("expires_at", "closed_at", "reward", "cost", "used_level", "margin_db", "lost")

_tally_values = attrgetter(*TALLY_COLUMNS)
_SEED_AND_TALLY_TYPES: tuple[Any, ...] = (int, *(field.type for field in fields(Tally)))


class Totals(NamedTuple):
    """Figures for the whole fleet, or a change in them."""

    devices: int
    needing_attention: int
    decisions: int
    measured: int
    violations: int
    healthy_measured: int
    healthy_violations: int

    @classmethod
    def of(cls, devices: Iterable[Row]) -> "Totals":
        """From each device's `needs_attention`, `measured` and `violations`."""
        count = needing = measured = violations = healthy_measured = healthy_violations = 0
        for needs_attention, its_measured, its_violations in devices:
            count += 1
            measured += its_measured
            violations += its_violations
            if needs_attention:
                needing += 1
            else:
                healthy_measured += its_measured
                healthy_violations += its_violations
        return cls(count, needing, 0, measured, violations, healthy_measured, healthy_violations)

    def minus(self, other: "Totals") -> "Totals":
        return Totals(*map(int.__sub__, self, other))


@dataclass(slots=True)
class StoredDevice:
    uid: int
    device_id: str
    learner: Learner
    group: str | None = None

    @classmethod
    def from_row(cls, row: Row) -> "StoredDevice | DamagedDevice":
        uid, device_id, group, settings, seed = row[:5]
        try:
            numbers = row[4:-2]
            # SQLite lets any column hold any type.
            typed = all(map(isinstance, numbers, _SEED_AND_TALLY_TYPES))
            if not (typed and isfinite(sum(filter(None, numbers)))):
                raise ValueError("a count is not a number")
            if not (group is None or isinstance(group, str)):
                raise ValueError("the group is not text")
            learner = Learner(settings_json.decode(settings), seed, Tally(*numbers[1:]), row[-1])
        except Exception as error:  # Whatever a learner makes of a row that it cannot take.
            return DamagedDevice(uid, device_id, group, UnreadableRowError(str(error)))
        return cls(uid, device_id, learner, group)

    def row(self) -> Row:
        return (self.uid, self.device_id, *self.setup(), *self.progress())

    def setup(self) -> Row:
        return self.group, settings_json.encode(self.learner.settings), self.learner.seed

    def progress(self) -> Row:
        learner = self.learner
        # sqlite3 binds an int faster than a bool.
        return (*_tally_values(learner.tally), int(learner.needs_attention), learner.state())


@dataclass(slots=True)
class StoredDecision:
    device_uid: int
    round: int
    decided_at: float
    cap: float
    level: float
    mode: Mode
    expected_cost: float | None
    budget: float
    violation_rate: float
    request_id: str | None
    allowed_digest: int | None
    tag: int | None
    expires_at: float | None
    closed_at: float | None = None
    reward: float | None = None
    cost: float | None = None
    used_level: float | None = None
    margin_db: float | None = None
    lost: int | None = None

    @classmethod
    def from_row(cls, row: Row) -> "StoredDecision":
        decision = cls(*row)
        if decision.request_id is not None:
            decision.request_id = free_text.original(decision.request_id)
        return decision

    @property
    def violated(self) -> bool:
        return self.cost is not None and self.cost > self.cap


opening_row = attrgetter(*(f.name for f in fields(StoredDecision) if f.default is MISSING))
closing_row = attrgetter(*CLOSING_COLUMNS, "device_uid", "round")
