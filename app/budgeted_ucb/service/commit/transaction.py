"""Applies commands in one transaction. A device that fails takes no other with it."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from functools import partial
from time import monotonic
from typing import Any

from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.commands import CheckSilence, Command, Expire
from budgeted_ucb.service.commit.unit_of_work import DeviceLockedError, UnitOfWork
from budgeted_ucb.service.decisions import decide, feedback
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices import register
from budgeted_ucb.service.devices.requests import Delete, Register, Reset, Update
from budgeted_ucb.service.errors import ServiceError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.writes import Writer

Calls = Sequence[tuple[Caller, Command]]

# Commands that are not reached in this time go into the next commit, and their devices are freed.
LONGEST_APPLYING_S = 0.5
HANDLERS: dict[type, Callable[[UnitOfWork, Caller, Any], object]] = {
    Register: register.register,
    Update: register.update,
    Reset: register.reset,
    Delete: register.delete,
    Decide: decide.decide,
    Feedback: feedback.feedback,
    Expire: feedback.expire,
    CheckSilence: lambda work, _, command: work.check_silence(command.uid),
}


class Pending(Enum):
    """Why a command was not applied."""

    LOCKED = auto()
    OUT_OF_TIME = auto()


class _DevicesFailedError(Exception):
    """Handlers broke off, and may have left these devices half changed."""

    def __init__(self, devices: Mapping[int, DamagedDevice]) -> None:
        self.devices = devices


async def commit(
    database: Database,
    calls: Calls,
    clock: Clock,
    on_applied: Callable[[], object] | None,
    wait_for_locks: bool,
) -> tuple[list[Any], UnitOfWork]:
    """Each command's reply, refusal or `Pending`, and what was changed.

    `on_applied` is called on the writing thread, if only the database's work is left.
    """

    def transact(
        failed: Mapping[int, DamagedDevice], writer: Writer
    ) -> tuple[list[Any], UnitOfWork]:
        work = UnitOfWork(writer, [command for _, command in calls], clock, failed, wait_for_locks)
        writer.extend_deadline()
        results = _apply(work, calls)
        writer.extend_deadline()
        if on_applied is not None and Pending not in map(type, results):
            on_applied()
        work.save()
        return results, work

    failed: dict[int, DamagedDevice] = {}
    while True:
        try:
            return await database.write(partial(transact, failed))
        except _DevicesFailedError as failure:
            # A row can load and still hold nonsense, which shows only when its learner is used.
            if failure.devices.keys() & failed.keys():
                raise
            failed |= failure.devices


def _apply(work: UnitOfWork, calls: Calls) -> list[Any]:
    results: list[Any] = []
    failing: dict[int, DamagedDevice] = {}
    stop_at = monotonic() + LONGEST_APPLYING_S
    for caller, command in calls:
        work.latest_device = None
        try:
            results.append(HANDLERS[type(command)](work, caller, command))
            if work.latest_device is not None:
                # Packed now, while it is in the processor's cache. The next one reuses its memory.
                work.latest_device.learner.state()
        except ServiceError as refusal:
            results.append(refusal.with_traceback(None))
        except DeviceLockedError:
            results.append(Pending.LOCKED)
        except Exception as error:
            if (device := work.latest_device) is None:
                raise
            if device.uid not in failing:
                failing[device.uid] = DamagedDevice(
                    device.uid, device.device_id, device.group, error
                )
        if monotonic() > stop_at:
            break
    if failing:
        raise _DevicesFailedError(failing)
    return results + [Pending.OUT_OF_TIME] * (len(calls) - len(results))
