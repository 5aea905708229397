"""What the client sends and returns. The service's page /docs describes each field."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from datetime import date
from operator import itemgetter
from typing import Any, Literal, NotRequired, TypedDict, TypeVar

T = TypeVar("T")
Attention = Literal[
    "silent",
    "unanswered",
    "violating",
    "nothing_fits",
    "no_reward",
    "below_target",
    "battery_short",
]
Mode = Literal["explore", "safe", "fallback"]


class DeviceSettings(TypedDict, total=False):
    """A device's optional settings."""

    costs: Sequence[float] | None
    policy: str
    initial_budget: float
    budget_rounds: int
    risk: float
    cost_weight: float
    feedback_timeout_s: float
    missing_reward: float | None
    seed: int
    policy_options: Mapping[str, float]
    rounds_per_change: int
    target_reward: float | None
    report_interval_s: float | None
    name: str | None
    level_names: Sequence[str] | None
    cost_unit: str | None
    strengths_db: Sequence[float] | None
    transmissions: Sequence[int] | None
    doubling_price: float
    group: str | None
    """Left out, the device keeps its group, as it does the next three. None clears it."""
    cohort: str | None
    note: str | None
    retired: bool
    battery_capacity: float | None
    idle_cost_per_day: float
    battery_until: str | date | None


class DeviceChanges(DeviceSettings, total=False):
    levels: Sequence[float]


class DeviceItem(DeviceSettings):
    device_id: str
    levels: Sequence[float]


class Report(TypedDict):
    """How a transmission went."""

    reward: float
    cost: float | None
    level: NotRequired[float | None]
    margin_db: NotRequired[float | None]
    lost: NotRequired[int]
    excused: NotRequired[int]


class DecideItem(TypedDict):
    device_id: str
    cap: float
    request_id: NotRequired[str | None]
    allowed_levels: NotRequired[Sequence[float] | None]
    last: NotRequired[Report | None]


class FeedbackItem(Report):
    decision_id: str


@dataclass(frozen=True, slots=True)
class Decision:
    decision_id: str
    device_id: str
    round: int
    level: float
    mode: Mode
    cap: float
    expected_cost: float | None
    budget: float
    violation_rate: float


@dataclass(frozen=True, slots=True)
class Receipt:
    decision_id: str
    device_id: str
    violated: bool
    duplicate: bool
    violations: int
    violation_rate: float


@dataclass(frozen=True, slots=True)
class Arm:
    level: float
    plays: int
    mean_reward: float | None
    mean_cost: float | None


@dataclass(frozen=True, slots=True)
class Device:
    device_id: str
    levels: list[float]
    costs: list[float] | None
    policy: str
    initial_budget: float
    budget_rounds: int
    risk: float
    cost_weight: float
    feedback_timeout_s: float
    missing_reward: float | None
    seed: int
    policy_options: dict[str, float]
    rounds: int
    feedbacks: int
    expired: int
    violations: int
    violation_rate: float
    recent_violation_rate: float
    budget: float
    total_reward: float
    total_cost: float
    fallback_run: int
    needs_attention: bool
    arms: list[Arm]
    last_level: float | None = None
    last_heard_at: str | None = None
    recent_reward: float | None = None
    attention: Attention | None = None
    lost: int = 0
    rounds_per_change: int = 1
    group: str | None = None
    target_reward: float | None = None
    report_interval_s: float | None = None
    name: str | None = None
    level_names: list[str] | None = None
    cost_unit: str | None = None
    measured: int | None = None
    strengths_db: list[float] | None = None
    transmissions: list[int] | None = None
    doubling_price: float = 0.0
    excused: int = 0
    cohort: str | None = None
    note: str | None = None
    retired: bool = False
    battery_capacity: float | None = None
    idle_cost_per_day: float = 0.0
    battery_until: str | None = None
    heard: int | None = None
    mean_cost: float | None = None
    battery_left: float | None = None
    battery_ends_at: str | None = None
    last_allowed_levels: list[float] | None = None
    reported_level: float | None = None


@dataclass(frozen=True, slots=True)
class LogEntry(Decision):
    decided_at: str
    request_id: str | None
    status: Literal["open", "answered", "expired"]
    closed_at: str | None
    used_level: float | None
    reward: float | None
    cost: float | None
    violated: bool | None
    margin_db: float | None = None
    lost: int | None = None
    excused: int | None = None


@dataclass(frozen=True, slots=True)
class ArmVerdict:
    level: float
    plays: int
    reward: float | None
    reward_low: float | None
    reward_high: float | None
    cost: float | None
    cost_low: float | None
    cost_high: float | None
    eligible: bool
    reason: str


@dataclass(frozen=True, slots=True)
class Explanation:
    device_id: str
    round: int
    cap: float
    level: float
    mode: Mode
    reason: str
    budget: float
    violation_rate: float
    arms: list[ArmVerdict]


@dataclass(frozen=True, slots=True)
class Fleet:
    """A figure is None if the service is too old to give it."""

    devices: int
    needing_attention: int
    decisions: int
    violations: int
    violation_rate: float
    healthy_violation_rate: float | None = None
    feedbacks: int | None = None
    lost: int | None = None
    measured: int | None = None
    total_cost: float | None = None
    attention: dict[Attention, int] | None = None
    excused: int | None = None
    heard: int | None = None


@dataclass(frozen=True, slots=True)
class HistoryDay:
    day: str
    heard: int
    lost: int
    excused: int
    total_cost: float
    changes: int


@dataclass(frozen=True, slots=True)
class Contrast:
    means: dict[str, float | None]
    difference: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, slots=True)
class Comparison:
    devices: dict[str, int]
    delivery: Contrast
    cost: Contrast
    changes: Contrast


def _parser(kind: type[T]) -> Callable[[Any], T]:
    """Ignores a newer service's extra fields, and leaves those an older one lacks at default."""
    known = fields(kind)  # type: ignore[arg-type]
    required = itemgetter(*(field.name for field in known if field.default is MISSING))
    added = [field.name for field in known if field.default is not MISSING]
    return lambda reply: kind(*required(reply), **{x: reply[x] for x in added if x in reply})


parse_decision = _parser(Decision)
parse_receipt = _parser(Receipt)
parse_log_entry = _parser(LogEntry)
parse_fleet = _parser(Fleet)
_parse_day, _parse_contrast = _parser(HistoryDay), _parser(Contrast)


def parse_history(reply: Any) -> list[HistoryDay]:
    return list(map(_parse_day, reply["items"]))


def parse_comparison(reply: Any) -> Comparison:
    contrasts = (_parse_contrast(reply[name]) for name in ("delivery", "cost", "changes"))
    return Comparison(reply["devices"], *contrasts)


def _parser_with_arms(kind: type[T], arm_kind: type[object]) -> Callable[[Any], T]:
    parse, parse_arm = _parser(kind), _parser(arm_kind)
    return lambda reply: parse({**reply, "arms": list(map(parse_arm, reply["arms"]))})


parse_device = _parser_with_arms(Device, Arm)
parse_explanation = _parser_with_arms(Explanation, ArmVerdict)
