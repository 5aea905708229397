"""Holds any policy to `rounds_per_change`, with a token bucket.

A *change* is a level that is neither the previous decision's nor the one last reported. It takes a
token, and each decision returns 1 / `rounds_per_change` of one. A change that the cap or
`allowed_levels` forces is free.
"""

from collections.abc import Sequence
from math import inf

from budgeted_ucb.learning.clamping import at_least
from budgeted_ucb.learning.policy import Policy, Question
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

MOST_TOKENS = 3
# Three thirds of a token must make a whole one.
ROUNDING = 1e-9


def tokens(tally: Tally, settings: DeviceSettings) -> float:
    if settings.rounds_per_change == 1:
        return inf
    return MOST_TOKENS - at_least(tally.changes_spent - ROUNDING, 0.0)


def staying(tally: Tally, settings: DeviceSettings, arms: Sequence[int]) -> list[int]:
    """Those of `arms` that are no change, the last reported first."""
    found, reported, decided = [], tally.reported_level, tally.decided_level
    for level in (reported,) if decided == reported else (reported, decided):
        arm = None if level is None else settings.arm_of(level)
        if arm is not None and arm not in found and arm in arms:
            found.append(arm)
    return found


def free_arms(policy: Policy, question: Question) -> Sequence[int]:
    """The arms that take no token. The cap frees only cheaper ones, so that none climbs by it."""
    if not (held := question.staying):
        return question.arms
    for arm in held:
        if policy.fits(question, arm):
            return sorted(held)
    cheaper = [arm for arm in question.arms if all(_is_cheaper(policy, arm, each) for each in held)]
    fitting = [arm for arm in cheaper if policy.fits(question, arm)]
    return sorted([*held, *(fitting or cheaper)])


def note_decision(tally: Tally, policy: Policy, question: Question, arm: int) -> None:
    """Call it before the policy learns anything more."""
    settings, spent = policy.settings, tally.changes_spent
    if 1 <= question.changes_left < inf and arm not in question.staying:
        # Starting on a level takes a downlink too.
        spent += tally.decided_level is None or arm not in free_arms(policy, question)
    tally.changes_spent = at_least(spent - 1 / settings.rounds_per_change, 0.0)
    tally.decided_level = float(settings.levels[arm])


def note_report(tally: Tally, level: float, *, named: bool) -> None:
    """A report that names no level can outdate the one last named, but frees no other.

    Otherwise late feedback would let two levels alternate for nothing.
    """
    if named:
        tally.reported_level = float(level)
    elif level != tally.reported_level:
        tally.reported_level = None


def _is_cheaper(policy: Policy, arm: int, other: int) -> bool:
    cost, other_cost = policy.expected_cost(arm), policy.expected_cost(other)
    if cost is not None and other_cost is not None and cost != other_cost:
        return cost < other_cost
    datasheet = policy.settings.costs
    return datasheet[arm] < datasheet[other] if datasheet else arm < other
