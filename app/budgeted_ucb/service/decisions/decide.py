"""Makes a decision, after learning its `last`. Every check comes before any change."""

from hashlib import blake2b

from budgeted_ucb.service import presenting
from budgeted_ucb.service.commit.unit_of_work import Ledger
from budgeted_ucb.service.decisions import feedback as reporting
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.devices.levels import arm_named
from budgeted_ucb.service.errors import RequestConflictError
from budgeted_ucb.storage.rows import StoredDecision


def decide(ledger: Ledger, command: Decide) -> replies.Decision:
    device = ledger.device(command.device_id)
    allowed, digest = command.allowed_levels, None
    if command.request_id is not None:
        digest = _digest(command)
        if earlier := ledger.find_request(device, command.request_id):
            if (earlier.cap, earlier.allowed_digest) != (command.cap, digest):
                raise RequestConflictError(
                    f"This request_id was used in round {earlier.round} with another cap, "
                    "allowed_levels or last. Reuse an id only to retry the very same request."
                )
            return presenting.decision(device.device_id, earlier)

    arms = None
    if allowed is not None:
        arms = sorted({arm_named(device, x, f"/allowed_levels/{i}") for i, x in enumerate(allowed)})
    if command.last is not None:
        reporting.learn_last(ledger, device, command.last, command.cap)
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


def _digest(command: Decide) -> int | None:
    """Recognises a retry's `allowed_levels` and `last` in eight bytes.

    Digests are stored, so the text for a given request must never change.
    """
    allowed, last = command.allowed_levels, command.last
    if allowed is None and last is None:
        return None
    text = ",".join(map(_spelled, sorted(set(allowed or ()))))
    if last is not None:
        values = (last.reward, last.cost, last.level, last.margin_db, last.lost)
        text += ";" + ",".join(map(_spelled, values))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)


def _spelled(number: float | None) -> str:
    """Adding 0 turns −0.0 into 0.0."""
    return "" if number is None else (number + 0.0).hex()
