"""Stored devices and decisions. Their rows are read and built by the names in `tables.py`."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from math import isfinite
from operator import attrgetter, itemgetter
from types import NoneType
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table

from budgeted_ucb.learning.attention import Attention
from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.policy import Mode
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.learning.usage import Usage
from budgeted_ucb.storage import free_text, settings_json
from budgeted_ucb.storage.damage import DamagedDevice, UnreadableRowError
from budgeted_ucb.storage.tables import REPORT_COLUMNS, decisions, devices

Row = Sequence[Any]
Columns = Mapping[str, Sequence[Any]]
DecisionKey = tuple[int, int]
"""The device's uid and the round."""


def getter(table: Table, *columns: str) -> Callable[[Row], Any]:
    """Takes these columns from a whole row of the table."""
    return itemgetter(*map(table.c.keys().index, columns))


def by_column(names: Iterable[str], rows: Iterable[Row]) -> Columns:
    """Empty if there are no rows."""
    return dict(zip(names, zip(*rows, strict=True), strict=False))


TALLY_COLUMNS = tuple(field.name for field in fields(Tally))
SETUP_COLUMNS = (
    "group_name", "cohort", "retired", "name", "note", "name_for_search", "settings", "random_seed"
)  # fmt: skip
PROGRESS_COLUMNS = (
    *TALLY_COLUMNS, "needs_attention", "attention", "recent_reward", "mean_cost", "usage",
    "allowed_arms", "state",
)  # fmt: skip
DEVICE_COLUMNS = ("uid", "device_id", *SETUP_COLUMNS, *PROGRESS_COLUMNS)

_labels_of = getter(devices, "uid", "device_id", "group_name", "name", "cohort", "note", "retired")
_learning_of = getter(devices, "settings", "random_seed", "state", "usage", "allowed_arms")
_counts_of = getter(devices, *TALLY_COLUMNS)
_tally_values = attrgetter(*TALLY_COLUMNS)
_whole_of = getter(devices, "random_seed", *(f.name for f in fields(Tally) if f.type is int))
_real_of = getter(devices, *(f.name for f in fields(Tally) if f.type is float))
_optional_of = getter(devices, *(f.name for f in fields(Tally) if f.type not in (int, float)))
_TEXT = {str, NoneType}


def _has_sound_counts(row: Row) -> bool:
    """SQLite lets any column hold any type. A sum finds a wrong one sooner than a test of each."""
    try:
        total = sum(_real_of(row), 0.0)
        for value in _optional_of(row):
            if value is not None:
                total += value
        return isfinite(total) and type(sum(_whole_of(row))) is int
    except TypeError:
        return False


class LockedDevice(NamedTuple):
    """One that another transaction holds."""

    uid: int
    device_id: str
    group: str | None


@dataclass(slots=True)
class StoredDevice:
    uid: int
    device_id: str
    learner: Learner
    usage: Usage
    # These are kept apart from the settings, which many devices share and which are cached.
    group: str | None = None
    name: str | None = None
    cohort: str | None = None
    note: str | None = None
    retired: bool = False
    allowed_arms: bytes | None = None
    """Of its latest decision, if that had `allowed_levels`."""

    @property
    def attention(self) -> Attention | None:
        return None if self.retired else self.learner.attention

    @classmethod
    def from_row(cls, row: Row, *, with_state: bool = True) -> "StoredDevice | DamagedDevice":
        uid, device_id, group, name, cohort, note, retired = _labels_of(row)
        settings, seed, state, usage, arms = _learning_of(row)
        try:
            if not _has_sound_counts(row):
                raise ValueError("a count is not a number")
            if not {type(group), type(name), type(cohort), type(note)} <= _TEXT:
                raise ValueError("a label is not text")
            name, note = name and free_text.original(name), note and json.loads(note)
            tally, state = Tally(*_counts_of(row)), state if with_state else None
            learner = Learner(settings_json.decode(settings), seed, tally, state)
            usage = Usage.unpacked(usage) or Usage.estimated(tally)
        except Exception as error:  # Whatever a learner makes of a row that it cannot take.
            return DamagedDevice(uid, device_id, group, UnreadableRowError(str(error)))
        return cls(uid, device_id, learner, usage, group, name, cohort, note, bool(retired), arms)

    def setup(self, connection: Connection) -> Row:
        name = self.name and free_text.stored(connection, self.name)
        note = self.note and json.dumps(self.note)  # It is ASCII, which any database can hold.
        for_search = free_text.for_search(self.name) if self.name else None
        settings, seed = settings_json.encode(self.learner.settings), self.learner.seed
        return self.group, self.cohort, self.retired, name, note, for_search, settings, seed

    def progress(self) -> Row:
        learner, reason, usage = self.learner, self.attention, self.usage
        return (
            *_tally_values(learner.tally),
            1 if reason else 0,  # sqlite3 binds an int faster than a bool.
            reason,
            learner.tally.recent_reward,
            usage.mean_cost,
            usage.packed(),
            self.allowed_arms,
            learner.state(),
        )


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
    report: Report | None = None
    """Its `level` is always given."""

    @classmethod
    def from_row(cls, row: Row) -> "StoredDecision":
        decision = cls(*_decision_of(row))
        if _reward_of(row) is not None:
            report = Report._make(_report_of(row))
            # A field is null in a report from before it existed.
            unset = {k: v for k, v in Report._field_defaults.items() if getattr(report, k) is None}
            decision.report = report._replace(**unset)
        if decision.request_id is not None:
            decision.request_id = free_text.original(decision.request_id)
        return decision

    @property
    def violated(self) -> bool:
        cost = None if self.report is None else self.report.cost
        return cost is not None and cost > self.cap

    def closing(self) -> Row:
        """`CLOSING_COLUMNS`, and then the key."""
        report = self.report or [None] * len(REPORT_COLUMNS)
        return self.expires_at, self.closed_at, *report, self.device_uid, self.round


OPENING_COLUMNS = tuple(f.name for f in fields(StoredDecision) if f.default is MISSING)
CLOSING_COLUMNS = ("expires_at", "ended_at", *REPORT_COLUMNS)
opening_row = attrgetter(*OPENING_COLUMNS)
_decision_of = getter(decisions, *OPENING_COLUMNS, "ended_at")
_report_of, _reward_of = getter(decisions, *REPORT_COLUMNS), getter(decisions, "reward")
