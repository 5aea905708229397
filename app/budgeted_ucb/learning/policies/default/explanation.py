"""Says how the policy sees one level, for `explain`."""

from math import hypot

from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.guard import Audit
from budgeted_ucb.learning.policies.default.link_model import LinkModel
from budgeted_ucb.learning.policies.default.models import Models
from budgeted_ucb.learning.policies.default.selection import Selection
from budgeted_ucb.learning.policy import Assessment, Estimate, around


def assess(selection: Selection, arm: int) -> Assessment:
    cost, eligible, reason = _cost(selection, arm)
    reward, note = _reward(selection.models, arm)
    if selection.unanswered and (share := selection.unanswered[arm]):
        note += f" At least {share:.0%} of the decisions at or above it go unanswered."
    if selection.audit and arm in selection.question.arms and arm not in selection.arms:
        eligible, reason = False, f"{_guard_reason(selection, selection.audit, arm)} {reason}"
    return Assessment(reward, cost, eligible, reason + note)


def held_back(selection: Selection) -> str:
    """Empty unless the guard has closed the level that the estimates like best."""
    models, question, merits = selection.models, selection.question, selection.merits
    fitting = [arm for arm in question.arms if models.fits(arm, question.cap)]
    best = max(reversed(fitting), key=merits.__getitem__, default=None)
    if selection.audit is None or best is None or best in selection.arms:
        return ""
    return _guard_reason(selection, selection.audit, best)


def _guard_reason(selection: Selection, audit: Audit, arm: int) -> str:
    levels = selection.models.settings.levels
    if arm in audit.bars:
        barred, reference = audit.bars[arm]
        why = f"level {levels[barred]:g} has lost {audit.deficits[barred]:.0f} more packets than "
        why += f"level {levels[reference]:g} would have, beyond what its saving is worth"
    elif selection.descent.rank_of[arm] < audit.lowest_rank:
        why = f"{tuned.PACKETS_TO_PROVE} packets must first arrive at a level nearer to it"
    else:
        why = "the next change that rounds_per_change allows is kept for the way back"
    return f"The guard holds the device back from level {levels[arm]:g}, because {why}."


def _reward(models: Models, arm: int) -> tuple[Estimate | None, str]:
    if not models.rewards.readings:
        return None, ""
    mean, *ends = (models.reward_bounds(side)[arm] for side in (0, -1, 1))
    reward = Estimate(mean, min(ends), max(ends))
    if not isinstance(link := models.estimator, LinkModel):
        return reward, ""
    delivery = link.deliveries(models.ladder, 0)[arm]
    note = f" By the margins, {delivery:.0%} of its packets would arrive"
    return reward, f"{note}, once its own outcomes are counted in."


def _cost(selection: Selection, arm: int) -> tuple[Estimate | None, bool, str]:
    costs, settings = selection.models.costs, selection.models.settings
    if not costs.known:
        return None, True, "No cost is known yet, so levels are tried from the bottom up."
    mean, width = selection.costs[arm], hypot(*costs.deviations(arm))
    chance = costs.chance_over(arm, selection.question.cap - mean, width)
    eligible, verdict = True, "It fits."
    if chance > settings.risk and selection.may_explore(arm, chance):
        verdict = "It may fit, and can be explored now."
    elif chance > settings.risk:
        eligible, verdict = False, "It does not fit, and must wait for a retest."
    elif costs.often_overshoots(arm, settings.risk):
        verdict = "It should fit, but its own readings have often not."
    reason = f"{verdict} Its chance of exceeding the cap is {chance:.1%}."
    return around(mean, max(settings.margin, 0.0) * width), eligible, reason
