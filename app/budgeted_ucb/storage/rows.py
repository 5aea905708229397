"""Stored devices and decisions, and their rows. Fields keep the order of the table's columns."""

import json
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.policy import Mode
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

Row = Sequence[Any]
DecisionKey = tuple[int, int]
"""The device's uid and the round."""

TALLY_COLUMNS = tuple(field.name for field in fields(Tally))
PROGRESS_COLUMNS = (*TALLY_COLUMNS, "needs_attention", "state")
CLOSING_COLUMNS = ("expires_at", "closed_at", "reward", "cost", "used_level")

_tally_values = attrgetter(*TALLY_COLUMNS)


class Totals(NamedTuple):
    """Figures for the whole fleet, or a change in them."""

    devices: int
    needing_attention: int
    decisions: int
    measured: int
    violations: int


@dataclass(slots=True)
class StoredDevice:
    uid: int
    device_id: str
    learner: Learner

    @classmethod
    def from_row(cls, row: Row) -> "StoredDevice":
        uid, device_id, settings, seed = row[:4]
        return cls(uid, device_id, Learner(_decode(settings), seed, Tally(*row[4:-2]), row[-1]))

    def is_stored_as(self, row: Row, progress: Row) -> bool:
        """`progress` is this device's own, worked out earlier."""
        learner = self.learner
        return (
            row[4:] == progress and learner.seed == row[3] and learner.settings is _decode(row[2])
        )

    def row(self) -> Row:
        return (self.uid, self.device_id, *self.setup(), *self.progress())

    def setup(self) -> Row:
        settings = self.learner.settings
        values = {field.name: getattr(settings, field.name) for field in fields(settings)}
        return json.dumps(values, separators=(",", ":")), self.learner.seed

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
    expires_at: float | None
    closed_at: float | None = None
    reward: float | None = None
    cost: float | None = None
    used_level: float | None = None

    @property
    def violated(self) -> bool:
        return self.cost is not None and self.cost > self.cap


opening_row = attrgetter(*(f.name for f in fields(StoredDecision) if f.default is MISSING))
closing_row = attrgetter(*CLOSING_COLUMNS, "device_uid", "round")


@lru_cache(maxsize=1024)  # A fleet has few distinct settings, and the text is the whole key.
def _decode(text: str) -> DeviceSettings:
    values = json.loads(text)
    values["levels"] = tuple(values["levels"])
    values["costs"] = values["costs"] and tuple(values["costs"])
    return DeviceSettings(**values)
