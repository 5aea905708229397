"""Finds the levels that a request names among its device's."""

from budgeted_ucb.service.errors import InvalidRequestError
from budgeted_ucb.storage.rows import StoredDevice

LEVELS_TO_LIST = 16


def arm_named(device: StoredDevice, level: float, pointer: str) -> int:
    if (arm := device.learner.settings.arm_of(level)) is None:
        raise unknown_level(device, level, pointer)
    return arm


def arms_allowed(device: StoredDevice, levels: list[float] | None) -> list[int] | None:
    if not levels:
        return None
    return sorted({arm_named(device, x, f"/allowed_levels/{i}") for i, x in enumerate(levels)})


def unknown_level(device: StoredDevice, level: float, pointer: str) -> InvalidRequestError:
    levels = device.learner.settings.levels
    nearest = sorted(levels, key=lambda each: abs(each - level))[:LEVELS_TO_LIST]
    listed = ", ".join(f"{each:.9g}" for each in sorted(nearest))
    fault = f"is {level:.9g}, which {device.device_id} lacks; its nearest levels are {listed}"
    return InvalidRequestError([(pointer, fault)])
