"""What the client sends and returns. docs/api.md describes each field."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from operator import itemgetter
from typing import Any, Literal, NotRequired, TypedDict, TypeVar

T = TypeVar("T")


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
    group: str | None
    """Left out, the device keeps its group. None clears it."""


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
    mode: Literal["explore", "safe", "fallback"]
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
    attention: Literal["violating", "nothing_fits", "no_reward", "unanswered"] | None = None
    lost: int = 0
    rounds_per_change: int = 1
    group: str | None = None
    target_reward: float | None = None


def _parser(kind: type[T]) -> Callable[[Any], T]:
    """Ignores a newer service's extra fields, and leaves those an older one lacks at default."""
    known = fields(kind)  # type: ignore[arg-type]
    required = itemgetter(*(field.name for field in known if field.default is MISSING))
    added = [field.name for field in known if field.default is not MISSING]
    return lambda reply: kind(*required(reply), **{x: reply[x] for x in added if x in reply})


parse_decision = _parser(Decision)
parse_receipt = _parser(Receipt)
_parse_arm = _parser(Arm)
_parse_device = _parser(Device)


def parse_device(reply: Any) -> Device:
    return _parse_device({**reply, "arms": [_parse_arm(arm) for arm in reply["arms"]]})
