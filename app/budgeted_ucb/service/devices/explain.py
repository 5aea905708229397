"""What a cap would get now, and why."""

from budgeted_ucb.learning.policy import Mode
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.devices.levels import arms_allowed
from budgeted_ucb.storage.rows import StoredDevice

REASONS: dict[Mode, str] = {
    "explore": "It looks the most promising, and the policy is free to try it.",
    "safe": "Of the levels that fit the cap, it promises the most for its risk.",
    "fallback": "No level is known to fit the cap, so the policy takes the cheapest as measured.",
}
HELD = "It would be a change of level, and rounds_per_change allows none yet."
LEFT_OUT = "It is not among the allowed_levels."
UNKNOWN = (None, None, None)


def explain(device: StoredDevice, cap: float, allowed: list[float] | None) -> replies.Explanation:
    learner, allowed_arms = device.learner, arms_allowed(device, allowed)
    policy, question = learner.policy, learner.question(cap, allowed_arms)
    choice = policy.choose(question)
    arms: list[replies.ArmVerdict] = []
    for arm, level in enumerate(learner.settings.levels):
        assessment = policy.assess(question, arm)
        reward, reward_low, reward_high = assessment.reward or UNKNOWN
        cost, cost_low, cost_high = assessment.cost or UNKNOWN
        reason, held = assessment.reason, arm not in question.arms
        if held:
            reason = f"{LEFT_OUT if allowed_arms and arm not in allowed_arms else HELD} {reason}"
        if arm == choice.arm and not assessment.eligible:
            reason += " It is chosen all the same, for want of a better level."
        arms.append(
            {
                "level": level,
                "plays": policy.plays(arm),
                "reward": reward,
                "reward_low": reward_low,
                "reward_high": reward_high,
                "cost": cost,
                "cost_low": cost_low,
                "cost_high": cost_high,
                "eligible": (assessment.eligible and not held) or arm == choice.arm,
                "reason": reason,
            }
        )
    reason = REASONS[choice.mode]
    if len(question.arms) < len(allowed_arms or arms):
        reason += " Only the levels that rounds_per_change allows now were considered."
    if remark := policy.remark(question):
        reason += f" {remark}"
    return {
        "device_id": device.device_id,
        "round": learner.tally.rounds + 1,
        "cap": cap,
        "level": learner.settings.levels[choice.arm],
        "mode": choice.mode,
        "reason": reason,
        "budget": learner.budget,
        "violation_rate": learner.tally.violation_rate,
        "arms": arms,
    }
