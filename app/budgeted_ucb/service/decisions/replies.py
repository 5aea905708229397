"""What the service answers about decisions."""

from typing import Annotated, Literal

from typing_extensions import TypedDict

from budgeted_ucb.service import ids
from budgeted_ucb.service.fields import about
from budgeted_ucb.service.reply_fields import (
    Branch,
    Budget,
    Cap,
    DecisionId,
    DeviceName,
    ExpectedCost,
    Level,
    NextCursor,
    Round,
    ViolationRate,
    Violations,
)
from budgeted_ucb.storage.rows import StoredDecision


class Decision(TypedDict):
    """The level to use."""

    decision_id: DecisionId
    device_id: DeviceName
    round: Round
    level: Level
    mode: Branch
    cap: Cap
    expected_cost: ExpectedCost
    budget: Budget
    violation_rate: ViolationRate


class Receipt(TypedDict):
    """The feedback is stored."""

    decision_id: DecisionId
    device_id: DeviceName
    violated: Annotated[bool, about("Whether the cost exceeded the decision's cap.", False)]
    duplicate: Annotated[bool, about("Whether this feedback had already been learned.", False)]
    violations: Violations
    violation_rate: ViolationRate


class LogEntry(Decision):
    """A decision, and what became of it."""

    decided_at: Annotated[str, about("When, in UTC.", "2026-03-01T12:00:00.000Z")]
    request_id: Annotated[str | None, about("As it was sent, or null.", None)]
    status: Annotated[
        Literal["open", "answered", "expired"], about("Whether feedback came.", "answered")
    ]
    closed_at: Annotated[str | None, about("When it was answered or expired.", None)]
    used_level: Annotated[float | None, about("The level that its feedback credited.", 0.4)]
    reward: Annotated[float | None, about("The reported reward, or null.", 485426.8)]
    cost: Annotated[float | None, about("The reported cost, or null.", 0.4)]
    violated: Annotated[bool | None, about("Whether `cost` exceeded `cap`, if answered.", False)]
    margin_db: Annotated[float | None, about("The reported margin, or null.", None)]
    lost: Annotated[int | None, about("Packets reported lost before it, if answered.", 0)]
    excused: Annotated[int | None, about("Packets excused before it, if answered.", 0)]


class LogPage(TypedDict):
    """Part of a device's decision log."""

    items: Annotated[list[LogEntry], about("In the order asked for.", [])]
    next_cursor: NextCursor


def presented(device_id: str, stored: StoredDecision) -> Decision:
    return {
        "decision_id": ids.decision_id(stored),
        "device_id": device_id,
        "round": stored.round,
        "level": stored.level,
        "mode": stored.mode,
        "cap": stored.cap,
        "expected_cost": stored.expected_cost,
        "budget": stored.budget,
        "violation_rate": stored.violation_rate,
    }
