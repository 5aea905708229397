"""Applies a group of commands in one transaction. A device that fails takes no other with it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from budgeted_ucb.service import scoping
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.commands import Command, Expire, InGroup
from budgeted_ucb.service.commit.unit_of_work import Ledger
from budgeted_ucb.service.decisions import decide as deciding
from budgeted_ucb.service.decisions import feedback as reporting
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices import register as registering
from budgeted_ucb.service.devices.requests import Delete, Register, Reset
from budgeted_ucb.service.errors import ServiceError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.writes import Writer

HANDLERS: dict[type, Callable[[Ledger, Any], object]] = {
    Register: registering.register,
    Reset: registering.reset,
    Delete: registering.delete,
    Decide: deciding.decide,
    Feedback: reporting.feedback,
    Expire: reporting.expire,
    InGroup: scoping.in_group,
}


class _DevicesFailedError(Exception):
    """Handlers broke off, and may have left these devices half changed."""

    def __init__(self, devices: Mapping[int, DamagedDevice]) -> None:
        self.devices = devices


async def commit(
    database: Database,
    commands: Sequence[Command],
    clock: Clock,
    on_applied: Callable[[], object] | None = None,
) -> tuple[list[Any], Ledger]:
    """Each command's reply or refusal, and what was changed.

    `on_applied` is called on the writing thread, when only the database's work is left.
    """

    def transact(failed: Mapping[int, DamagedDevice], writer: Writer) -> tuple[list[Any], Ledger]:
        ledger = Ledger(writer, commands, clock, failed)
        results = _apply(ledger, commands, writer.extend_deadline)
        if on_applied is not None:
            on_applied()
        ledger.save()
        return results, ledger

    try:
        return await database.write(partial(transact, {}))
    except _DevicesFailedError as failure:
        # A row can load and still hold nonsense, which shows only when its learner is used.
        return await database.write(partial(transact, failure.devices))


def _apply(
    ledger: Ledger, commands: Sequence[Command], extend_deadline: Callable[[], None]
) -> list[Any]:
    results: list[Any] = []
    failing: dict[int, DamagedDevice] = {}
    for command in commands:
        ledger.in_hand = None
        try:
            results.append(HANDLERS[type(command)](ledger, command))
            if ledger.in_hand is not None:
                # Packed now, while it is in the processor's cache. The next one reuses its memory.
                ledger.in_hand.learner.state()
        except ServiceError as refusal:
            results.append(refusal.with_traceback(None))
        except Exception as error:
            if (device := ledger.in_hand) is None:
                raise
            if device.uid not in failing:
                failing[device.uid] = DamagedDevice(
                    device.uid, device.device_id, device.group, error
                )
        extend_deadline()
    if failing:
        raise _DevicesFailedError(failing)
    return results
