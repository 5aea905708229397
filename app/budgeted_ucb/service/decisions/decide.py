"""Makes a decision, after learning its `last`. Every check comes before any change."""

from hashlib import blake2b

from budgeted_ucb.learning.report import Report
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.decisions import feedback, replies
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices.levels import arms_allowed
from budgeted_ucb.service.errors import RequestConflictError
from budgeted_ucb.storage.rows import StoredDecision

# A digest has always held this many of a report's fields. Later ones count only if they are set.
ALWAYS_DIGESTED = 5


def decide(work: UnitOfWork, caller: Caller, command: Decide) -> replies.Decision:
    device = work.device(caller, command.device_id)
    last = None if command.last is None else command.last.report()
    allowed, digest = command.allowed_levels, None
    if command.request_id is not None:
        digest = _digest(allowed, last)
        if earlier := work.find_request(device, command.request_id):
            if (earlier.cap, earlier.allowed_digest) != (command.cap, digest):
                raise RequestConflictError(
                    f"This request_id was used in round {earlier.round} with another cap, "
                    "allowed_levels or last. Reuse an id only to retry the very same request."
                )
            return replies.presented(device.device_id, earlier)

    arms = arms_allowed(device, allowed)
    if last is not None:
        feedback.learn_last(work, device, last, command.cap)
    learner, device.allowed_arms = device.learner, bytes(arms) if arms else None
    budget = learner.budget
    made = learner.decide(command.cap, arms)
    decision = StoredDecision(
        device.uid,
        made.round,
        work.now.date,
        made.cap,
        made.level,
        made.mode,
        made.expected_cost,
        budget,
        learner.tally.violation_rate,
        command.request_id,
        digest,
        work.tag,
        work.now.steady + learner.settings.feedback_timeout_s,
    )
    work.open(device, decision)
    return replies.presented(device.device_id, decision)


def _digest(allowed: list[float] | None, last: Report | None) -> int | None:
    """Recognises a retry's `allowed_levels` and `last` in eight bytes.

    Digests are stored, so the text for a given request must never change.
    """
    if allowed is None and last is None:
        return None
    text = ",".join(map(_spelled, sorted(set(allowed or ()))))
    if last is not None:
        text += ";" + ",".join(map(_spelled, last[:ALWAYS_DIGESTED]))
        for name in Report._fields[ALWAYS_DIGESTED:]:
            if (value := getattr(last, name)) != Report._field_defaults[name]:
                text += f";{name}={_spelled(value)}"
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)


def _spelled(number: float | None) -> str:
    """Adding 0 turns −0.0 into 0.0."""
    return "" if number is None else (number + 0.0).hex()
