"""What becomes of a decision: it is answered, by feedback or the next `last`, or it expires.

Every check comes before any change.
"""

from budgeted_ucb.learning.settings import same_level
from budgeted_ucb.service import ids
from budgeted_ucb.service.commit.commands import Expire
from budgeted_ucb.service.commit.unit_of_work import Ledger
from budgeted_ucb.service.decisions.requests import Feedback, Report
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.devices.levels import arm_named
from budgeted_ucb.service.errors import (
    DecisionExpiredError,
    DecisionNotFoundError,
    FeedbackConflictError,
    InvalidRequestError,
)
from budgeted_ucb.storage.rows import StoredDecision, StoredDevice


def feedback(ledger: Ledger, command: Feedback) -> replies.Receipt:
    found = ledger.find_decision(ids.decision_key(command.decision_id))
    if found is None or ids.decision_id(found[1]) != command.decision_id:
        raise DecisionNotFoundError
    device, decision = found
    duplicate = decision.reward is not None
    if duplicate:
        _check_same(device, decision, command)
    elif not _is_open(ledger, decision):
        raise DecisionExpiredError(
            "This decision timed out, so drop its feedback. If that happens often, raise the "
            "device's feedback_timeout_s."
        )
    else:
        _answer(ledger, device, decision, command, "/level")
    tally = device.learner.tally
    return {
        "decision_id": command.decision_id,
        "device_id": device.device_id,
        "violated": decision.violated,
        "duplicate": duplicate,
        "violations": tally.violations,
        "violation_rate": tally.violation_rate,
    }


def learn_last(ledger: Ledger, device: StoredDevice, last: Report, cap: float) -> None:
    """The caller must go on to open a decision, which is what has the device saved."""
    pointer, learner = "/last/level", device.learner
    decision = ledger.latest_decision(device)
    if decision is not None and _is_open(ledger, decision):
        _answer(ledger, device, decision, last, pointer)
    elif last.level is None:
        fault = f"is required, since {device.device_id} has no latest decision that is still open"
        raise InvalidRequestError([(pointer, fault)])
    else:
        level = learner.settings.levels[arm_named(device, last.level, pointer)]
        learner.observe(level, cap, last.reward, last.cost, last.margin_db, last.lost)
        learner.tally.last_heard_at = ledger.now.date


def expire(ledger: Ledger, command: Expire) -> None:
    """Does nothing if feedback, or another replica, closed the decision first."""
    if (found := ledger.find_decision(command.key)) is None:
        return
    device, decision = found
    # After a failover, the round may be another decision's.
    if decision.expires_at is not None and decision.expires_at <= ledger.now.steady:
        device.learner.expire(decision)
        ledger.close(device, decision)


def _is_open(ledger: Ledger, decision: StoredDecision) -> bool:
    return decision.expires_at is not None and decision.expires_at > ledger.now.steady


def _answer(
    ledger: Ledger, device: StoredDevice, decision: StoredDecision, report: Report, pointer: str
) -> None:
    decision.used_level = _used_level(device, decision, report.level, pointer)
    decision.reward, decision.cost = report.reward, report.cost
    decision.margin_db, decision.lost = report.margin_db, report.lost
    named = None if report.level is None else decision.used_level
    learner = device.learner
    learner.feedback(decision, report.reward, report.cost, named, report.margin_db, report.lost)
    learner.tally.last_heard_at = ledger.now.date
    ledger.close(device, decision)


def _check_same(device: StoredDevice, decision: StoredDecision, command: Feedback) -> None:
    level = decision.level if command.level is None else command.level
    stored = (decision.reward, decision.cost, decision.margin_db, decision.lost or 0)
    same_values = stored == (command.reward, command.cost, command.margin_db, command.lost)
    if not (
        same_values and decision.used_level is not None and same_level(decision.used_level, level)
    ):
        reward, cost, margin_db, lost = ("null" if each is None else each for each in stored)
        raise FeedbackConflictError(
            f"Round {decision.round} of {device.device_id} already has reward {reward}, "
            f"cost {cost} and level {decision.used_level}, with margin_db {margin_db} and lost "
            f"{lost}, which stand. Send one feedback for each decision."
        )


def _used_level(
    device: StoredDevice, decision: StoredDecision, reported: float | None, pointer: str
) -> float:
    settings = device.learner.settings
    # The decided level is accepted even if the device has lost it since.
    if reported is None or (
        same_level(reported, decision.level) and settings.arm_of(reported) is None
    ):
        return decision.level
    return settings.levels[arm_named(device, reported, pointer)]
