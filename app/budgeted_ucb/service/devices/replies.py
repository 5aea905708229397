"""What the service answers about devices."""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import Field
from typing_extensions import TypedDict

from budgeted_ucb.learning.attention import Attention
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.service.devices.requests import Settings
from budgeted_ucb.service.fields import about
from budgeted_ucb.service.reply_fields import (
    Branch,
    Budget,
    Cap,
    DeviceName,
    Level,
    NextCursor,
    Round,
    ViolationRate,
    Violations,
)
from budgeted_ucb.storage.rows import StoredDevice


class Arm(TypedDict):
    """What was measured at one level."""

    level: Level
    plays: Annotated[int, about("Feedbacks ever credited to it.", 17)]
    mean_reward: Annotated[float | None, about("The current estimate, or null.", 485426.8)]
    mean_cost: Annotated[float | None, about("The current estimate, or null.", 0.4)]


def _settings() -> Any:
    """A reply gives every setting as it is stored, with the description that a request has."""
    kinds = {f.name: f.type for kind in (DeviceSettings, StoredDevice) for f in fields(kind)}
    return {"device_id": DeviceName} | {
        name: Annotated[kinds.get(name, int), Field(description=f.description, examples=f.examples)]
        for name, f in Settings.model_fields.items()
    }


_StoredSettings: Any = TypedDict("_StoredSettings", _settings())  # type: ignore[misc]


class DeviceSummary(_StoredSettings):
    """A device's settings and counts. Its levels ascend, and the other lists follow them."""

    rounds: Annotated[int, about("Decisions made.", 41)]
    feedbacks: Annotated[int, about("Feedbacks accepted.", 40)]
    measured: Annotated[int, about("Those of them that had a cost.", 40)]
    expired: Annotated[int, about("Decisions that timed out.", 0)]
    heard: Annotated[int, about("Reports accepted, even those that answered no decision.", 40)]
    lost: Annotated[int, about("Packets reported as lost.", 0)]
    excused: Annotated[int, about("Packets reported as missed through no fault of the link.", 0)]
    violations: Violations
    violation_rate: ViolationRate
    recent_violation_rate: Annotated[float, about("Over about the last 100 readings.", 0.0)]
    budget: Annotated[float, about("δ_t of the next decision.", 0.49)]
    total_reward: Annotated[float, about("The sum of accepted rewards.", 19417072.0)]
    total_cost: Annotated[float, about("The sum of measured costs.", 16.0)]
    mean_cost: Annotated[float | None, about("Of all its reports with a cost, or null.", 0.4)]
    battery_left: Annotated[float | None, about("Of `battery_capacity`, or null.", 4.9e7)]
    battery_ends_at: Annotated[
        str | None, about("The forecast, in UTC, or null.", "2036-05-02T09:30:00.000Z")
    ]
    last_allowed_levels: Annotated[
        list[float] | None, about("The `allowed_levels` of its latest decision, or null.", None)
    ]
    fallback_run: Annotated[int, about("How many of the latest decisions were `fallback`.", 0)]
    last_level: Annotated[float | None, about("The latest reported or decided, or null.", 0.4)]
    reported_level: Annotated[float | None, about("The latest that a report named, or null.", 0.4)]
    last_heard_at: Annotated[
        str | None, about("Its latest report, in UTC; null before any.", "2026-03-01T12:00:00.000Z")
    ]
    recent_reward: Annotated[
        float | None, about("The mean of the last 50 to 100 rewards; null before any.", 485426.8)
    ]
    attention: Annotated[
        Attention | None,
        about(
            "The first that holds, or null. `silent`: no report for ten `report_interval_s`. "
            "`unanswered`: it decides, but feedback has stopped. `violating`: "
            "`recent_violation_rate` is above both `budget` and `risk`. `nothing_fits`: "
            "`fallback_run` is 10 or more. `no_reward`: its reward has collapsed, or never came. "
            "`below_target`: `recent_reward` misses `target_reward` by more than chance explains. "
            "`battery_short`: its battery ends before `battery_until`, or else within 30 days.",
            None,
        ),
    ]
    needs_attention: Annotated[bool, about("Whether `attention` is not null.", False)]


class Device(DeviceSummary):
    """A device, with what it has measured at each level."""

    arms: Annotated[list[Arm], about("One for each level, ascending.", [])]


class DevicePage(TypedDict):
    """Some devices."""

    items: Annotated[list[DeviceSummary], about("In order of `sort`, or else of id.", [])]
    damaged: Annotated[
        list[str], about("Ids on this page that cannot be read, and are not in `items`.", ["fan-2"])
    ]
    next_cursor: NextCursor


class ArmVerdict(TypedDict):
    """How the policy sees one level. A value is null while unknown."""

    level: Level
    plays: Annotated[int, about("Feedbacks ever credited to it.", 17)]
    reward: Annotated[float | None, about("The predicted reward.", 485426.8)]
    reward_low: Annotated[float | None, about("Its lower bound.", 480000.0)]
    reward_high: Annotated[float | None, about("Its upper bound, which ranks levels.", 490853.6)]
    cost: Annotated[float | None, about("The predicted cost.", 0.4)]
    cost_low: Annotated[float | None, about("Its lower bound.", 0.38)]
    cost_high: Annotated[float | None, about("Its upper bound, which must fit to be safe.", 0.42)]
    eligible: Annotated[bool, about("Whether it is in the running under this cap.", True)]
    reason: Annotated[str, about("Why it is in or out, for people to read.", "It fits.")]


class Explanation(TypedDict):
    """What a cap would get now, and why."""

    device_id: DeviceName
    round: Round
    cap: Cap
    level: Level
    mode: Branch
    reason: Annotated[str, about("Why this level, for people to read.", "It promises the most.")]
    budget: Budget
    violation_rate: ViolationRate
    arms: Annotated[list[ArmVerdict], about("One for each level, ascending.", [])]
