"""Registering, updating, resetting and deleting a device."""

import secrets
from typing import NamedTuple

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings
from budgeted_ucb.service import ids, presenting
from budgeted_ucb.service.commit.unit_of_work import Ledger
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.devices.requests import Delete, Register, Reset
from budgeted_ucb.service.errors import InvalidRequestError, PolicyFixedError, pointer
from budgeted_ucb.storage.rows import StoredDevice

# A drawn seed survives JSON parsers that read every number as a double.
SEED_BITS = 53


class Registered(NamedTuple):
    device: replies.Device
    created: bool


def register(ledger: Ledger, command: Register) -> Registered:
    device = ledger.find_device(command.device_id)
    if device is None:
        settings = _checked(command.for_policy(command.policy or DEFAULT_POLICY))
        seed = secrets.randbits(SEED_BITS) if command.seed is None else command.seed
        device = StoredDevice(
            ids.new_uid(), command.device_id, Learner(settings, seed), command.group
        )
        ledger.add(device)
        return Registered(presenting.device(device), created=True)

    learner = device.learner
    policy = learner.settings.policy
    if command.policy not in (None, policy):
        raise PolicyFixedError(
            f"{device.device_id} uses {policy}, and what it learned belongs to that policy. "
            "Leave policy out, or delete the device and register it again."
        )
    settings = _checked(command.for_policy(policy))
    if settings != learner.settings:
        learner.reconfigure(settings)
        ledger.reconfigure(device)
    if command.seed is not None and command.seed != learner.seed:
        learner.seed = command.seed
        ledger.reconfigure(device)
    if command.names_a_group and command.group != device.group:
        device.group = command.group
        ledger.reconfigure(device)
    return Registered(presenting.device(device), created=False)


def reset(ledger: Ledger, command: Reset) -> replies.Device:
    return presenting.device(ledger.reset(command.device_id))


def delete(ledger: Ledger, command: Delete) -> None:
    ledger.remove(command.device_id)


def _checked(settings: DeviceSettings) -> DeviceSettings:
    """Options are checked here because the policy may be the stored one."""
    options = POLICIES[settings.policy].options
    for name, value in settings.policy_options.items():
        option = options.get(name)
        if option is None:
            fault = (
                f"is not an option of {settings.policy}, which has {', '.join(options) or 'none'}"
            )
        elif not option.lowest <= value <= option.highest:
            fault = f"must be a number from {option.lowest:g} to {option.highest:g}"
        else:
            continue
        raise InvalidRequestError([(pointer(["policy_options", name]), fault)])
    return settings
