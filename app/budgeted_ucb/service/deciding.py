"""A decision's life: made, then answered or expired. Every check comes before any change."""

from hashlib import blake2b

from budgeted_ucb.learning.settings import same_level
from budgeted_ucb.service import ids, presenting, replies
from budgeted_ucb.service.commands import Decide, Expire, Feedback
from budgeted_ucb.service.errors import (
    DecisionExpiredError,
    DecisionNotFoundError,
    FeedbackConflictError,
    InvalidRequestError,
    RequestConflictError,
)
from budgeted_ucb.service.ledger import Ledger
from budgeted_ucb.storage.rows import StoredDecision, StoredDevice

LEVELS_TO_LIST = 16


def decide(ledger: Ledger, command: Decide) -> replies.Decision:
    device = ledger.device(command.device_id)
    allowed, digest = command.allowed_levels, None
    if command.request_id is not None:
        digest = None if allowed is None else _digest(allowed)
        if earlier := ledger.find_request(device, command.request_id):
            if (earlier.cap, earlier.allowed_digest) != (command.cap, digest):
                raise RequestConflictError(
                    f"This request_id was used in round {earlier.round} with another cap or "
                    "allowed_levels. Reuse an id only to retry the very same request."
                )
            return presenting.decision(device.device_id, earlier)

    arms = None
    if allowed is not None:
        arms = sorted({_arm(device, x, f"/allowed_levels/{i}") for i, x in enumerate(allowed)})
    learner = device.learner
    budget = learner.budget
    made = learner.decide(command.cap, arms)
    decision = StoredDecision(
        device.uid,
        made.round,
        ledger.now.date,
        made.cap,
        made.level,
        made.mode,
        made.expected_cost,
        budget,
        learner.tally.violation_rate,
        command.request_id,
        digest,
        ledger.tag,
        expires_at=ledger.now.steady + learner.settings.feedback_timeout_s,
    )
    ledger.open(device, decision)
    return presenting.decision(device.device_id, decision)


def feedback(ledger: Ledger, command: Feedback) -> replies.Receipt:
    found = ledger.find_decision(ids.decision_key(command.decision_id))
    if found is None or ids.decision_id(found[1]) != command.decision_id:
        raise DecisionNotFoundError(
            "No decision has this id. Send decision_id exactly as /decide returned it. "
            "Decisions go with a deleted device, after the retention period, and when a backup "
            "from before them is restored."
        )
    device, decision = found
    duplicate = decision.reward is not None
    if duplicate:
        _check_same(device, decision, command)
    elif decision.expires_at is None or decision.expires_at <= ledger.now.steady:
        raise DecisionExpiredError(
            "This decision timed out, so drop its feedback. If that happens often, raise the "
            "device's feedback_timeout_s."
        )
    else:
        decision.used_level = level = _used_level(device, decision, command.level)
        decision.reward, decision.cost = command.reward, command.cost
        device.learner.feedback(decision, command.reward, command.cost, level)
        device.learner.tally.last_heard_at = ledger.now.date
        ledger.close(device, decision)
    tally = device.learner.tally
    return {
        "decision_id": command.decision_id,
        "device_id": device.device_id,
        "violated": decision.violated,
        "duplicate": duplicate,
        "violations": tally.violations,
        "violation_rate": tally.violation_rate,
    }


def expire(ledger: Ledger, command: Expire) -> None:
    """Does nothing if feedback, or another replica, closed the decision first."""
    if (found := ledger.find_decision(command.key)) is None:
        return
    device, decision = found
    # After a failover, the round may be another decision's.
    if decision.expires_at is not None and decision.expires_at <= ledger.now.steady:
        device.learner.expire(decision)
        ledger.close(device, decision)


def _check_same(device: StoredDevice, decision: StoredDecision, command: Feedback) -> None:
    level = decision.level if command.level is None else command.level
    same_values = (decision.reward, decision.cost) == (command.reward, command.cost)
    if not (
        same_values and decision.used_level is not None and same_level(decision.used_level, level)
    ):
        cost = "null" if decision.cost is None else decision.cost
        raise FeedbackConflictError(
            f"Round {decision.round} of {device.device_id} already has reward {decision.reward}, "
            f"cost {cost} and level {decision.used_level}, which stand. Send one feedback for "
            "each decision."
        )


def _used_level(device: StoredDevice, decision: StoredDecision, reported: float | None) -> float:
    settings = device.learner.settings
    # The decided level is accepted even if the device has lost it since.
    if reported is None or (
        same_level(reported, decision.level) and settings.arm_of(reported) is None
    ):
        return decision.level
    return settings.levels[_arm(device, reported, "/level")]


def _arm(device: StoredDevice, level: float, pointer: str) -> int:
    settings = device.learner.settings
    arm = settings.arm_of(level)
    if arm is None:
        nearest = sorted(settings.levels, key=lambda each: abs(each - level))[:LEVELS_TO_LIST]
        listed = ", ".join(f"{each:.9g}" for each in sorted(nearest))
        fault = f"is {level:.9g}, which {device.device_id} lacks; its nearest levels are {listed}"
        raise InvalidRequestError([(pointer, fault)])
    return arm


def _digest(levels: list[float]) -> int:
    """Recognises a retry's `allowed_levels` in eight bytes. Adding 0 turns −0.0 into 0.0."""
    text = ",".join(level.hex() for level in sorted({level + 0.0 for level in levels}))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)
