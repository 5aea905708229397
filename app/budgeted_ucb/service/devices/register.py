"""Registering, updating, resetting and deleting a device."""

import secrets
from typing import NamedTuple

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, DeviceSettings
from budgeted_ucb.service import ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.devices import present, replies
from budgeted_ucb.service.devices.requests import Delete, Register, Reset
from budgeted_ucb.service.errors import (
    DeviceNotFoundError,
    ForbiddenError,
    InvalidRequestError,
    PolicyFixedError,
    pointer,
)
from budgeted_ucb.storage.rows import StoredDevice

# A drawn seed survives JSON parsers that read every number as a double.
SEED_BITS = 53


class Registered(NamedTuple):
    device: replies.Device
    created: bool


def register(work: UnitOfWork, caller: Caller, command: Register) -> Registered:
    if command.names_a_group and not caller.sees(command.group):
        raise ForbiddenError(f"This key's devices stay in group {caller.group}. Leave group out.")
    if not work.is_taken(command.device_id):
        settings = _checked(command.for_policy(command.policy or DEFAULT_POLICY))
        seed = secrets.randbits(SEED_BITS) if command.seed is None else command.seed
        learner, group = Learner(settings, seed), caller.narrowed(command.group)
        device = StoredDevice(ids.new_uid(), command.device_id, learner, group, command.name)
        work.add(device)
        work.await_a_report(device)
        return Registered(present.device(device), created=True)
    try:
        device = work.device(caller, command.device_id)
    except DeviceNotFoundError:
        raise ForbiddenError(
            f"This key may not use the name {command.device_id}. Choose another, or ask the "
            f"operator to put the device in group {caller.group}."
        ) from None

    learner = device.learner
    policy = learner.settings.policy
    if command.policy not in (None, policy):
        raise PolicyFixedError(
            f"{device.device_id} uses {policy}, and what it learned belongs to that policy. "
            "Leave policy out, or delete the device and register it again."
        )
    settings = _checked(command.for_policy(policy))
    if settings != (earlier := learner.settings):
        learner.reconfigure(settings)
        work.reconfigure(device)
    if settings.report_interval_s != earlier.report_interval_s:
        work.await_a_report(device)
    if command.name != device.name:
        device.name = command.name
        work.reconfigure(device)
    if command.seed is not None and command.seed != learner.seed:
        learner.seed = command.seed
        work.reconfigure(device)
    if command.names_a_group and command.group != device.group:
        device.group = command.group
        work.reconfigure(device)
    return Registered(present.device(device), created=False)


def reset(work: UnitOfWork, caller: Caller, command: Reset) -> replies.Device:
    return present.device(work.reset(caller, command.device_id))


def delete(work: UnitOfWork, caller: Caller, command: Delete) -> None:
    work.remove(caller, command.device_id)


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
