"""What the service answers about devices."""

from typing import Annotated

from typing_extensions import TypedDict

from budgeted_ucb.learning.attention import Attention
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


class Arm(TypedDict):
    """What was measured at one level."""

    level: Level
    plays: Annotated[int, about("Feedbacks ever credited to it.", 17)]
    mean_reward: Annotated[float | None, about("The current estimate, or null.", 485426.8)]
    mean_cost: Annotated[float | None, about("The current estimate, or null.", 0.4)]


class DeviceSummary(TypedDict):
    """A device's settings and counts."""

    device_id: DeviceName
    levels: Annotated[list[float], about("The power levels, ascending.", [0.1, 0.4, 0.7, 1.0])]
    costs: Annotated[list[float] | None, about("Datasheet costs, in the levels' order.", None)]
    policy: Annotated[str, about("How levels are chosen.", "budgeted-ucb")]
    initial_budget: Annotated[float, about("δ₀, the violation rate allowed at first.", 0.5)]
    budget_rounds: Annotated[int, about("T_bud, the rounds until the budget is 0.", 2000)]
    risk: Annotated[float, about("The most that a `safe` decision risks.", 0.05)]
    cost_weight: Annotated[float, about("The reward given up to save one unit of cost.", 0.0)]
    feedback_timeout_s: Annotated[float, about("How long a decision waits.", 604800.0)]
    missing_reward: Annotated[float | None, about("The reward of a timeout or a loss.", None)]
    seed: Annotated[int, about("Fixes a random policy's choices.", 7)]
    policy_options: Annotated[dict[str, float], about("The policy's own knobs, as given.", {})]
    rounds_per_change: Annotated[int, about("Decisions for each change of level.", 1)]
    target_reward: Annotated[float | None, about("The mean reward to reach, or null.", 0.95)]
    report_interval_s: Annotated[float | None, about("The time between packets, or null.", 600.0)]
    name: Annotated[str | None, about("What people call it, or null.", "Pump at the north well")]
    level_names: Annotated[list[str] | None, about("Labels, in the levels' order, or null.", None)]
    cost_unit: Annotated[str | None, about("The unit of its costs, or null.", "W")]
    strengths_db: Annotated[list[float] | None, about("In the levels' order, or null.", None)]
    transmissions: Annotated[list[int] | None, about("Copies at each level, or null.", None)]
    doubling_price: Annotated[float, about("The reward that doubling the cost must gain.", 0.0)]
    group: Annotated[str | None, about("Its site, gateway or customer, or null.", "north")]
    rounds: Annotated[int, about("Decisions made.", 41)]
    feedbacks: Annotated[int, about("Feedbacks accepted.", 40)]
    measured: Annotated[int, about("Those of them that had a cost.", 40)]
    expired: Annotated[int, about("Decisions that timed out.", 0)]
    lost: Annotated[int, about("Packets reported as lost.", 0)]
    excused: Annotated[int, about("Packets reported as missed through no fault of the link.", 0)]
    violations: Violations
    violation_rate: ViolationRate
    recent_violation_rate: Annotated[float, about("Over about the last 100 readings.", 0.0)]
    budget: Annotated[float, about("δ_t of the next decision.", 0.49)]
    total_reward: Annotated[float, about("The sum of accepted rewards.", 19417072.0)]
    total_cost: Annotated[float, about("The sum of measured costs.", 16.0)]
    fallback_run: Annotated[int, about("How many of the latest decisions were `fallback`.", 0)]
    last_level: Annotated[float | None, about("The latest reported or decided, or null.", 0.4)]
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
            "`below_target`: `recent_reward` misses `target_reward` by more than chance explains.",
            None,
        ),
    ]
    needs_attention: Annotated[bool, about("Whether `attention` is not null.", False)]


class Device(DeviceSummary):
    """A device, with what it has measured at each level."""

    arms: Annotated[list[Arm], about("One for each level, ascending.", [])]


class DevicePage(TypedDict):
    """Some devices."""

    items: Annotated[list[DeviceSummary], about("In order of id.", [])]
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
