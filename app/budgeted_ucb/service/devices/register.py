"""Registering, updating, resetting and deleting a device."""

import secrets
from typing import Any, NamedTuple

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DEFAULT_POLICY, SETTING_NAMES, DeviceSettings
from budgeted_ucb.learning.usage import Usage
from budgeted_ucb.service import ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.unit_of_work import UnitOfWork
from budgeted_ucb.service.devices import present, replies
from budgeted_ucb.service.devices.requests import (
    LABELS,
    ONE_FOR_EACH_LEVEL,
    Delete,
    Register,
    Reset,
    Settings,
    Update,
    unpaired,
)
from budgeted_ucb.service.errors import (
    DeviceNotFoundError,
    ForbiddenError,
    InvalidRequestError,
    PolicyFixedError,
    pointer,
)
from budgeted_ucb.storage.rows import StoredDevice
from budgeted_ucb.storage.settings_json import PER_LEVEL

# A drawn seed survives JSON parsers that read every number as a double.
SEED_BITS = 53


class Registered(NamedTuple):
    device: replies.Device
    created: bool


def register(work: UnitOfWork, caller: Caller, command: Register) -> Registered:
    _check_group(caller, command)
    values = {name: getattr(command, name) for name in SETTING_NAMES}
    if not work.is_taken(command.device_id):
        settings = _checked(values | {"policy": command.policy or DEFAULT_POLICY})
        seed = secrets.randbits(SEED_BITS) if command.seed is None else command.seed
        labels = {name: getattr(command, name) for name in LABELS}
        labels["group"] = caller.narrowed(command.group)
        learner, usage = Learner(settings, seed), Usage()
        work.add(device := StoredDevice(ids.new_uid(), command.device_id, learner, usage, **labels))
        return Registered(present.device(device), created=True)
    try:
        device = work.device(caller, command.device_id)
    except DeviceNotFoundError:
        raise ForbiddenError(
            f"This key may not use the name {command.device_id}. Choose another, or ask the "
            f"operator to put the device in group {caller.group}."
        ) from None
    _change(work, device, command, values, {"name", *command.model_fields_set})
    return Registered(present.device(device), created=False)


def update(work: UnitOfWork, caller: Caller, command: Update) -> replies.Device:
    _check_group(caller, command)
    device, named = work.device(caller, command.device_id), command.model_fields_set
    earlier = device.learner.settings
    values = {name: getattr(command if name in named else earlier, name) for name in SETTING_NAMES}
    arms = [earlier.arm_of(level) for level in values["levels"]]
    for name in ONE_FOR_EACH_LEVEL:
        fault = unpaired(name, values[name], values["levels"]) if name in named else None
        if name not in named and values[name] is not None:
            values[name] = [values[name][arm] for arm in arms if arm is not None]
            fault = "must be given too, or null, since a level is new" if None in arms else None
        if fault:
            raise InvalidRequestError([(f"/{name}", fault)])
    _change(work, device, command, values, named)
    return present.device(device)


def reset(work: UnitOfWork, caller: Caller, command: Reset) -> replies.Device:
    return present.device(work.reset(caller, command.device_id))


def delete(work: UnitOfWork, caller: Caller, command: Delete) -> None:
    work.remove(caller, command.device_id)


def _check_group(caller: Caller, command: Settings) -> None:
    if "group" in command.model_fields_set and not caller.sees(command.group):
        raise ForbiddenError(f"This key's devices stay in group {caller.group}. Leave group out.")


def _change(
    work: UnitOfWork,
    device: StoredDevice,
    command: Settings,
    values: dict[str, Any],
    named: set[str],
) -> None:
    """`values` are the learner's new settings, and `named` says which labels to take."""
    learner, earlier = device.learner, device.learner.settings
    if command.policy not in (None, earlier.policy):
        raise PolicyFixedError(
            f"{device.device_id} uses {earlier.policy}, and what it learned belongs to that "
            "policy. Leave policy out, or delete the device and register it again."
        )
    settings = _checked(values | {"policy": earlier.policy})
    seed = learner.seed if command.seed is None else command.seed
    labels = {
        n: x for n in named.intersection(LABELS) if (x := getattr(command, n)) != getattr(device, n)
    }
    if not labels and (settings, seed) == (earlier, learner.seed):
        return
    for name, value in labels.items():
        setattr(device, name, value)
    learner.seed = seed
    if settings != earlier:
        learner.reconfigure(settings)
    if settings.levels != earlier.levels:
        device.allowed_arms = None
    if settings.report_interval_s != earlier.report_interval_s or "retired" in labels:
        work.await_a_report(device)
    work.reconfigure(device)


def _checked(values: dict[str, Any]) -> DeviceSettings:
    """Sorts the levels. Options are checked here because the policy may be the stored one."""
    ascending = sorted(range(len(values["levels"])), key=values["levels"].__getitem__)
    for name in PER_LEVEL:
        values[name] = values[name] and tuple(values[name][place] for place in ascending)
    settings = DeviceSettings(**values)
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
