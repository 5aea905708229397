"""The calls to the service, in batches. A failure is told once, and not for each device."""

import time
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from typing import NoReturn

from budgeted_ucb_client import (
    ApiError,
    BudgetedUcbError,
    Client,
    DecideItem,
    Decision,
    Device,
    DeviceItem,
    DeviceSettings,
)
from budgeted_ucb_lorawan.chirpstack import messages
from budgeted_ucb_lorawan.chirpstack.health import Fault, Health
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.queues import BatchQueue, CallQueue

# A registration lists every level, so fewer fit in a body.
MOST_DECISIONS, MOST_REGISTRATIONS, MOST_UPDATES_WAITING = 250, 100, 2000
OUTAGE_STATUSES, REFUSAL_STATUSES = (401, 429, 502, 503, 504), (403, 409, 422)
REFUSAL_REMEMBERED_S = 300


class ServiceError(ControllerError):
    """It has been logged."""

    def __init__(self, error: BudgetedUcbError) -> None:
        super().__init__(str(error))
        self.is_outage = not isinstance(error, ApiError) or error.status in OUTAGE_STATUSES


class Service:
    def __init__(self, client: Client, health: Health) -> None:
        self._client, self._health = client, health
        self._decisions = BatchQueue[DecideItem, Decision](client.decide_batch, MOST_DECISIONS)
        self._devices = BatchQueue[DeviceItem, Device](client.register_batch, MOST_REGISTRATIONS)
        self._updates = CallQueue(2, MOST_UPDATES_WAITING)
        self._refused: set[str] = set()
        self._refuses_writes_until = 0.0

    @property
    def refuses_writes(self) -> bool:
        """With a full disk it still answers reads, so a probe alone would call it well."""
        return time.monotonic() < self._refuses_writes_until

    async def register(self, item: DeviceItem) -> int:
        """Returns the rounds that the device has had."""
        if isinstance(device := await self._devices.submit(item), BudgetedUcbError):
            self.fail(item["device_id"], device)
        self._clear_refusal(item["device_id"])
        return device.rounds

    async def decide(self, item: DecideItem) -> Decision | None:
        """None if the service has had this uplink before, with another report."""
        if isinstance(decision := await self._decisions.submit(item), BudgetedUcbError):
            if isinstance(decision, ApiError) and decision.code == "request_conflict":
                return None
            self.fail(item["device_id"], decision)
        self._refuses_writes_until = 0.0
        return decision

    async def update(self, eui: str, changes: DeviceSettings) -> bool:
        """False if the service lacks the device."""
        try:
            await self._updates.run(partial(self._client.update_device, eui, **changes))
        except BudgetedUcbError as error:
            if not (isinstance(error, ApiError) and error.status == HTTPStatus.NOT_FOUND):
                self.fail(eui, error)
            return False
        return True

    async def retire(self, eui: str, note: str) -> None:
        await self.update(eui, {"retired": True, "note": note})
        self._clear_refusal(eui)

    def fail(self, eui: str, error: BudgetedUcbError) -> NoReturn:
        if (failure := ServiceError(error)).is_outage:
            if isinstance(error, ApiError):
                self._refuses_writes_until = time.monotonic() + REFUSAL_REMEMBERED_S
            self._health.fail(Fault.SERVICE, messages.no_service(error))
        elif isinstance(error, ApiError) and error.status in REFUSAL_STATUSES:
            self._refused.add(eui)
            self._health.fail(Fault.REFUSED_DEVICES, messages.not_registered(eui, error))
        else:
            self._health.journal.warn(f"{eui}: {error}", topic=ServiceError)
        raise failure

    def _clear_refusal(self, eui: str) -> None:
        with suppress(KeyError):
            self._refused.remove(eui)
            if not self._refused:
                self._health.clear(Fault.REFUSED_DEVICES)
