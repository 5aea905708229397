"""Reads the totals of the fleet, or of a group."""

from typing import Annotated

from typing_extensions import TypedDict

from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.fields import about
from budgeted_ucb.service.reply_fields import ViolationRate, Violations
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.totals import Totals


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


def fleet(reader: Reader, caller: Caller, group: str | None) -> Fleet:
    totals = reader.totals(caller.narrowed(group)) if caller.sees_some_of(group) else Totals()
    return {
        "devices": totals.devices,
        "needing_attention": totals.needing_attention,
        "decisions": totals.decisions,
        "violations": totals.violations,
        "violation_rate": totals.violations / (totals.measured or 1),
        "healthy_violation_rate": totals.healthy_violations / (totals.healthy_measured or 1),
    }
