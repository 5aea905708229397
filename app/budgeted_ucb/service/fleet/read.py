"""Reads the totals of the fleet, or of a group."""

from typing import Annotated, cast

from typing_extensions import TypedDict

from budgeted_ucb.learning.attention import REASONS
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.fields import about
from budgeted_ucb.service.reply_fields import ViolationRate, Violations
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.totals import UNITS_PER_COST, Totals


class AttentionCounts(TypedDict):
    """How many devices have each value of `attention`."""

    silent: Annotated[int, about("They have stopped reporting.", 1)]
    unanswered: Annotated[int, about("They ask for levels, but no feedback follows.", 0)]
    violating: Annotated[int, about("They exceed their cap too often.", 0)]
    nothing_fits: Annotated[int, about("No level fits their cap.", 0)]
    no_reward: Annotated[int, about("Their reward has collapsed.", 0)]
    below_target: Annotated[int, about("They miss their `target_reward`.", 1)]
    battery_short: Annotated[int, about("Their battery will end too soon.", 0)]


class Fleet(TypedDict):
    """Figures for all devices or for a group, whichever replica served them."""

    devices: Annotated[int, about("Registered devices.", 24)]
    needing_attention: Annotated[int, about("Those with `needs_attention`.", 2)]
    decisions: Annotated[
        int,
        about(
            "All ever made. It never falls, so it gives a rate. For a group, those of its present "
            "devices, so it jumps when one joins or leaves.",
            51200,
        ),
    ]
    violations: Violations
    violation_rate: ViolationRate
    healthy_violation_rate: Annotated[
        float, about("The same, over the devices that need no attention.", 0.0)
    ]
    feedbacks: Annotated[int, about("Summed over the present devices.", 51176)]
    heard: Annotated[int, about("Their reports, even those that answered no decision.", 51200)]
    lost: Annotated[int, about("Their packets that were reported as lost.", 1310)]
    excused: Annotated[int, about("Those that were missed through no fault of the link.", 96)]
    measured: Annotated[int, about("Their feedbacks that had a cost.", 51176)]
    total_cost: Annotated[float, about("The sum of those costs, whatever their units.", 20470.4)]
    attention: Annotated[
        AttentionCounts,
        about("It adds up to `needing_attention`.", dict.fromkeys(REASONS, 0) | {"silent": 2}),
    ]


def fleet(reader: Reader, caller: Caller, group: str | None) -> Fleet:
    totals = reader.totals(caller.narrowed(group)) if caller.sees_some_of(group) else Totals()
    return {
        "devices": totals["devices"],
        "needing_attention": totals["flagged"],
        "decisions": totals["decisions"],
        "violations": totals["violations"],
        "violation_rate": totals["violations"] / (totals["measured"] or 1),
        "healthy_violation_rate": totals["healthy_violations"] / (totals["healthy_measured"] or 1),
        "feedbacks": totals["feedbacks"],
        "heard": totals["heard"],
        "lost": totals["lost"],
        "excused": totals["excused"],
        "measured": totals["measured"],
        "total_cost": totals["total_cost"] / UNITS_PER_COST,
        "attention": cast(AttentionCounts, {reason: totals[reason] for reason in REASONS}),
    }
