"""Confines a group's key to its group. This runs inside the transaction, on the locked rows.

It comes before the command's own handler, so that no later refusal (a damaged device, a
`request_id` in conflict) can show that another group's device exists.
"""

from budgeted_ucb.service import ids
from budgeted_ucb.service.commit.commands import InGroup
from budgeted_ucb.service.commit.unit_of_work import Ledger
from budgeted_ucb.service.decisions import decide as deciding
from budgeted_ucb.service.decisions import feedback as reporting
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices import register as registering
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.service.errors import DecisionNotFoundError, DeviceNotFoundError, ForbiddenError


def in_group(ledger: Ledger, scoped: InGroup) -> object:
    match scoped.command:
        case Decide() as command:
            if ledger.is_outside(scoped.group, command.device_id):
                raise DeviceNotFoundError(command.device_id)
            return deciding.decide(ledger, command)
        case Feedback() as command:
            key = ids.decision_key(command.decision_id)
            if key is None or ledger.is_outside(scoped.group, key[0]):
                raise DecisionNotFoundError
            return reporting.feedback(ledger, command)
        case Register() as command:
            return _register(ledger, scoped.group, command)


def _register(ledger: Ledger, group: str, command: Register) -> registering.Registered:
    if command.names_a_group and command.group != group:
        raise ForbiddenError(f"This key's devices stay in group {group}. Leave group out.")
    if ledger.is_outside(group, command.device_id):
        raise ForbiddenError(
            f"This key may not use the name {command.device_id}. Choose another, or ask the "
            f"operator to put the device in group {group}."
        )
    return registering.register(ledger, command.model_copy(update={"group": group}))
