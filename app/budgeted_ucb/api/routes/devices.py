"""Registering, reading, resetting and deleting devices."""

from operator import attrgetter
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from budgeted_ucb.api.batches import Batch, Results, run_batch
from budgeted_ucb.api.context import confined, context, own_group, read_device
from budgeted_ucb.api.json_body import read_json, validate
from budgeted_ucb.api.openapi import documented
from budgeted_ucb.api.parameters import DEFAULT_PAGE, Cursor, DeviceInPath, Group, Limit
from budgeted_ucb.api.responses import json_response
from budgeted_ucb.service import presenting
from budgeted_ucb.service.devices import read as queries
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.devices.requests import Delete, Register, Reset, Settings
from budgeted_ucb.service.errors import DeviceNotFoundError, PolicyFixedError

router = APIRouter(tags=["Devices"])


@router.put("/devices/{device_id}")
@documented(replies.Device, PolicyFixedError, body=Settings, statuses=(200, 201))
async def register_device(request: Request, device_id: DeviceInPath) -> Response:
    """Register a device (201), or replace its settings (200) and keep what it has learned."""
    settings = validate(Settings, await read_json(request))
    command = Register.model_construct(
        settings.model_fields_set, device_id=device_id, **dict(settings)
    )
    device, created = await context(request).commits.run(confined(request, command))
    return json_response(device, 201 if created else 200)


@router.post("/devices/batch")
@documented(Results[replies.Device], body=Batch[Register])
async def register_batch(request: Request) -> Response:
    """Up to 1,000 registrations. An item that is refused does not affect the others."""
    return await run_batch(request, Register, attrgetter("device"))


@router.get("/devices/{device_id}")
@documented(replies.Device, DeviceNotFoundError)
async def get_device(request: Request, device_id: DeviceInPath) -> Response:
    """A device's settings, its counts, and what it has measured at each level."""
    device = await read_device(request, device_id)
    return json_response(presenting.device(device))


@router.get("/devices")
@documented(replies.DevicePage)
async def list_devices(
    request: Request,
    prefix: Annotated[
        str, Query(max_length=128, description="Only ids that start so.", examples=["pump"])
    ] = "",
    needs_attention: Annotated[
        bool, Query(description="If true, only devices that need attention.", examples=[False])
    ] = False,
    group: Group = None,
    limit: Limit = DEFAULT_PAGE,
    cursor: Cursor = "",
) -> Response:
    """Devices in order of id, without their `arms`."""
    page = await context(request).database.read(
        lambda reader: queries.devices(
            reader, prefix, cursor, limit, needs_attention, group, own_group(request)
        )
    )
    return json_response(page)


@router.post("/devices/{device_id}/reset")
@documented(replies.Device, DeviceNotFoundError)
async def reset_device(request: Request, device_id: DeviceInPath) -> Response:
    """Forget what a device has learned. Its settings, log, counts and open decisions stay."""
    return json_response(await context(request).commits.run(Reset(device_id)))


@router.delete("/devices/{device_id}")
@documented(None, DeviceNotFoundError, statuses=(204,))
async def delete_device(request: Request, device_id: DeviceInPath) -> Response:
    """Delete a device, what it has learned, and its decisions."""
    await context(request).commits.run(Delete(device_id))
    return Response(status_code=204)
