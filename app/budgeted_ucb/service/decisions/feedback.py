"""What becomes of a decision: it is answered, by feedback or the next `last`, or it expires.

Every check comes before any change.
"""

from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.settings import same_level
from budgeted_ucb.service import ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.commands import Expire
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.decisions import replies
from budgeted_ucb.service.decisions.requests import Feedback
from budgeted_ucb.service.devices.levels import arm_named, unknown_level
from budgeted_ucb.service.errors import (
    DecisionExpiredError,
    DecisionNotFoundError,
    FeedbackConflictError,
    InvalidRequestError,
)
from budgeted_ucb.storage.rows import StoredDecision, StoredDevice


def feedback(work: UnitOfWork, caller: Caller, command: Feedback) -> replies.Receipt:
    found = work.find_decision(caller, ids.decision_key(command.decision_id))
    if found is None or ids.decision_id(found[1]) != command.decision_id:
        raise DecisionNotFoundError
    device, decision = found
    duplicate = decision.report is not None
    if decision.report is not None:
        _check_same(device, decision, decision.report, command.report())
    elif not _is_open(work, decision):
        raise DecisionExpiredError(
            "This decision timed out, so drop its feedback. If that happens often, raise the "
            "device's feedback_timeout_s."
        )
    else:
        _answer(work, device, decision, command.report(), "/level")
    tally = device.learner.tally
    return {
        "decision_id": command.decision_id,
        "device_id": device.device_id,
        "violated": decision.violated,
        "duplicate": duplicate,
        "violations": tally.violations,
        "violation_rate": tally.violation_rate,
    }


def learn_last(work: UnitOfWork, device: StoredDevice, last: Report, cap: float) -> None:
    """The caller must go on to open a decision, which is what has the device saved."""
    pointer, learner = "/last/level", device.learner
    decision = work.latest_decision(device)
    if decision is not None and _is_open(work, decision):
        _answer(work, device, decision, last, pointer)
    elif last.level is None:
        fault = f"is required, since {device.device_id} has no latest decision that is still open"
        raise InvalidRequestError([(pointer, fault)])
    else:
        level = learner.settings.levels[arm_named(device, last.level, pointer)]
        learner.observe_report(level, cap, last)
        work.hear(device, last, level)


def expire(work: UnitOfWork, caller: Caller, command: Expire) -> None:
    """Does nothing if feedback, or another replica, closed the decision first."""
    if (found := work.find_decision(caller, command.key)) is None:
        return
    device, decision = found
    # After a failover, the round may be another decision's.
    if decision.expires_at is not None and decision.expires_at <= work.now.steady:
        device.learner.expire(decision)
        work.close(device, decision)


def _is_open(work: UnitOfWork, decision: StoredDecision) -> bool:
    return decision.expires_at is not None and decision.expires_at > work.now.steady


def _answer(
    work: UnitOfWork, device: StoredDevice, decision: StoredDecision, report: Report, pointer: str
) -> None:
    used = _used_level(device, decision, report.level, pointer)
    decision.report = report if report.level == used else report._replace(level=used)
    learner = device.learner
    learner.feedback_report(decision, report if report.level is None else decision.report)
    work.hear(device, report, used)
    work.close(device, decision)


def _check_same(
    device: StoredDevice, decision: StoredDecision, stored: Report, sent: Report
) -> None:
    level = decision.level if sent.level is None else sent.level
    if sent._replace(level=stored.level) != stored or not same_level(stored.level or 0, level):
        values = (f"{name} {'null' if x is None else x}" for name, x in stored._asdict().items())
        raise FeedbackConflictError(
            f"Round {decision.round} of {device.device_id} already has {', '.join(values)}, "
            "which stand. Send one feedback for each decision."
        )


def _used_level(
    device: StoredDevice, decision: StoredDecision, reported: float | None, pointer: str
) -> float:
    settings = device.learner.settings
    if reported is not None and (arm := settings.arm_of(reported)) is not None:
        return settings.levels[arm]
    # The decided level is accepted even if the device has lost it since.
    if reported is None or same_level(reported, decision.level):
        return decision.level
    raise unknown_level(device, reported, pointer)
