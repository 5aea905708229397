"""What a device has sent and spent: in all, lately, and on the day of its latest report."""

from dataclasses import dataclass, fields
from math import isfinite, isnan, nan
from operator import attrgetter
from struct import Struct
from typing import NamedTuple

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.tally import Tally

DAY_S = 86_400
# In reports. The pace is remembered for longer, since it may follow the hours of the day.
COST_MEMORY, PACE_MEMORY = 32, 500


class Day(NamedTuple):
    """What some reports add up to. `measured` counts those that had a cost."""

    heard: int = 0
    lost: int = 0
    excused: int = 0
    total_cost: float = 0.0
    changes: int = 0
    measured: int = 0


DayValues = tuple[int, int, int, float, int, int]
"""A `Day` as a plain tuple, which is much quicker to make."""


@dataclass(slots=True)
class Usage:
    """It is stored packed, since a column for each field would slow every round."""

    since: float = 0.0
    """When it was registered. It is 0 until a device from an earlier release is next changed."""
    spent: float = 0.0
    """On all of its packets, heard or not."""
    reported_cost: float = 0.0
    reported_costs: int = 0
    recent_cost: float = 0.0
    recent_packets: float = 0.0
    recent_seconds: float = 0.0
    level: float = nan
    day: int = 0
    """Since 1970. The fields of a `Day` follow."""
    heard: int = 0
    lost: int = 0
    excused: int = 0
    total_cost: float = 0.0
    changes: int = 0
    measured: int = 0

    @classmethod
    def unpacked(cls, packed: object) -> "Usage | None":
        """None if an earlier release stored the device, or if the bytes are damaged."""
        if type(packed) is not bytes or len(packed) != _PACKING.size:
            return None
        usage = cls(*_PACKING.unpack(packed))
        return usage if isfinite(sum(_real_values(usage))) else None

    @classmethod
    def estimated(cls, tally: Tally) -> "Usage":
        """Each packet so far is taken to have had the mean cost."""
        mean = tally.total_cost / (tally.measured or 1)
        spent = mean * (tally.heard + tally.lost + tally.excused)
        return cls(0.0, spent, tally.total_cost, tally.measured, mean)

    def packed(self) -> bytes:
        return _PACKING.pack(*_values(self))

    @property
    def mean_cost(self) -> float | None:
        return self.reported_cost / self.reported_costs if self.reported_costs else None

    @property
    def latest_day(self) -> Day:
        return Day._make(_day_values(self))

    def start_day(self, day: int) -> None:
        self.day, self.total_cost = day, 0.0
        self.heard = self.lost = self.excused = self.changes = self.measured = 0

    def count(self, learner: Learner, report: Report, level: float, now: float) -> DayValues:
        """Returns what the report adds. The learner has taken it, but not yet the time."""
        cost, lost, excused, tally = report.cost, report.lost, report.excused, learner.tally
        usual = cost
        if lost or excused or cost is None:
            arm = learner.settings.arm_of(level)
            if arm is None or (usual := learner.policy.expected_cost(arm)) is None:
                usual = self.recent_cost if cost is None else cost
        own = (usual or 0.0) if cost is None else cost
        self.spent += own + (lost + excused) * (usual or 0.0)
        if self.recent_cost:
            memory = tally.heard if tally.heard < COST_MEMORY else COST_MEMORY
            self.recent_cost += (own - self.recent_cost) / memory
        else:
            self.recent_cost = own
        if (before := tally.last_heard_at) is not None and now >= before:
            self.recent_seconds += now - before - self.recent_seconds / PACE_MEMORY
            self.recent_packets += 1 + lost + excused - self.recent_packets / PACE_MEMORY

        changed, self.level = int(level != self.level and not isnan(self.level)), level
        self.heard += 1
        self.lost += lost
        self.excused += excused
        self.changes += changed
        if cost is None:
            return 1, lost, excused, 0.0, changed, 0
        self.reported_cost += cost
        self.reported_costs += 1
        self.total_cost += cost
        self.measured += 1
        return 1, lost, excused, cost, changed, 1


_PACKING = Struct("<" + "".join("q" if field.type is int else "d" for field in fields(Usage)))
_values = attrgetter(*(field.name for field in fields(Usage)))
_real_values = attrgetter(*(f.name for f in fields(Usage) if f.type is float and f.name != "level"))
_day_values = attrgetter(*Day._fields)
