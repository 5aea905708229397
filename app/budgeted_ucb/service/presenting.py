"""Turns stored devices and decisions into replies."""

from datetime import UTC, datetime

from budgeted_ucb.service import ids
from budgeted_ucb.service.devices import replies
from budgeted_ucb.storage.rows import StoredDecision, StoredDevice


def summary(stored: StoredDevice) -> replies.DeviceSummary:
    learner = stored.learner
    settings, tally = learner.settings, learner.tally
    return {
        "device_id": stored.device_id,
        "levels": list(settings.levels),
        "costs": None if settings.costs is None else list(settings.costs),
        "policy": settings.policy,
        "initial_budget": settings.initial_budget,
        "budget_rounds": settings.budget_rounds,
        "risk": settings.risk,
        "cost_weight": settings.cost_weight,
        "feedback_timeout_s": settings.feedback_timeout_s,
        "missing_reward": settings.missing_reward,
        "seed": learner.seed,
        "policy_options": dict(settings.policy_options),
        "rounds_per_change": settings.rounds_per_change,
        "target_reward": settings.target_reward,
        "group": stored.group,
        "rounds": tally.rounds,
        "feedbacks": tally.feedbacks,
        "expired": tally.expired,
        "lost": tally.lost,
        "violations": tally.violations,
        "violation_rate": tally.violation_rate,
        "recent_violation_rate": tally.recent_violation_rate,
        "budget": learner.budget,
        "total_reward": tally.total_reward,
        "total_cost": tally.total_cost,
        "fallback_run": tally.fallback_run,
        "last_level": tally.last_level,
        "last_heard_at": None if tally.last_heard_at is None else timestamp(tally.last_heard_at),
        "recent_reward": tally.recent_reward,
        "attention": learner.attention,
        "needs_attention": learner.needs_attention,
    }


def device(stored: StoredDevice) -> replies.Device:
    policy = stored.learner.policy
    arms: list[replies.Arm] = [
        {
            "level": level,
            "plays": policy.plays(arm),
            "mean_reward": policy.mean_reward(arm),
            "mean_cost": policy.mean_cost(arm),
        }
        for arm, level in enumerate(stored.learner.settings.levels)
    ]
    return {**summary(stored), "arms": arms}


def decision(device_id: str, stored: StoredDecision) -> replies.Decision:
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


def log_entry(device_id: str, stored: StoredDecision) -> replies.LogEntry:
    answered = stored.reward is not None
    return {
        **decision(device_id, stored),
        "decided_at": timestamp(stored.decided_at),
        "request_id": stored.request_id,
        "status": "answered" if answered else "open" if stored.closed_at is None else "expired",
        "closed_at": None if stored.closed_at is None else timestamp(stored.closed_at),
        "used_level": stored.used_level,
        "reward": stored.reward,
        "cost": stored.cost,
        "violated": stored.violated if answered else None,
        "margin_db": stored.margin_db,
        "lost": (stored.lost or 0) if answered else None,
    }


def timestamp(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
