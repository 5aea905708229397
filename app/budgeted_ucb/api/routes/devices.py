"""Registering, reading, explaining, resetting and deleting devices."""

from operator import attrgetter
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from budgeted_ucb.api.batches import Batch, Results, run_batch
from budgeted_ucb.api.context import Service
from budgeted_ucb.api.csv_download import AS_CSV, download
from budgeted_ucb.api.parameters import (
    DEFAULT_DAYS,
    DEFAULT_PAGE,
    Cohort,
    Cursor,
    Days,
    DeviceInPath,
    Format,
    Group,
    Limit,
    query,
)
from budgeted_ucb.api.permits import Admin, GroupGateway, ViewerOrGroup
from budgeted_ucb.api.responses import problems
from budgeted_ucb.api.route import Route
from budgeted_ucb.learning.attention import Attention
from budgeted_ucb.service.devices import read
from budgeted_ucb.service.devices.register import Registered
from budgeted_ucb.service.devices.replies import Device, DevicePage, DeviceSummary, Explanation
from budgeted_ucb.service.devices.requests import Changes, Delete, Register, Reset, Settings, Update
from budgeted_ucb.service.errors import DeviceNotFoundError, PolicyFixedError
from budgeted_ucb.service.fields import MOST_LEVELS, Number
from budgeted_ucb.service.fleet import history
from budgeted_ucb.storage.listing import DeviceFilter
from budgeted_ucb.storage.settings_json import PER_LEVEL

router = APIRouter(tags=["Devices"], route_class=Route)
NOT_FOUND = problems(DeviceNotFoundError)
Sort = Literal[
    "", "recent_reward", "battery_ends_at", "last_heard_at", "mean_cost",
    "-recent_reward", "-battery_ends_at", "-last_heard_at", "-mean_cost",
]  # fmt: skip
_LISTS = {*PER_LEVEL, "policy_options", "last_allowed_levels"}
CSV_COLUMNS = [name for name in DeviceSummary.__annotations__ if name not in _LISTS]


@router.put(
    "/devices/{device_id}", responses={201: {"model": Device}, **problems(PolicyFixedError)}
)
async def register_device(
    device_id: DeviceInPath, body: Settings, caller: GroupGateway, service: Service, reply: Response
) -> Device:
    """Register a device (201), or replace its settings (200) and keep what it has learned."""
    command = Register.model_construct(body.model_fields_set, device_id=device_id, **dict(body))
    registered: Registered = await service.commits.run(caller, command)
    reply.status_code = 201 if registered.created else 200
    return registered.device


@router.patch("/devices/{device_id}", responses=problems(DeviceNotFoundError, PolicyFixedError))
async def update_device(
    device_id: DeviceInPath, body: Changes, caller: GroupGateway, service: Service
) -> Device:
    """Change only the settings that are named. A list for each level follows the levels' order."""
    command = Update.model_construct(body.model_fields_set, device_id=device_id, **dict(body))
    device: Device = await service.commits.run(caller, command)
    return device


@router.post("/devices/batch")
async def register_batch(
    body: Batch[Register], caller: GroupGateway, service: Service
) -> Results[Device]:
    """Up to 1,000 registrations. An item that is refused does not affect the others."""
    return await run_batch(service.commits, caller, Register, body, attrgetter("device"))


@router.get("/devices/{device_id}", responses=NOT_FOUND)
async def get_device(device_id: DeviceInPath, caller: ViewerOrGroup, service: Service) -> Device:
    """A device's settings, its counts, and what it has measured at each level."""
    return await service.reads.run(read.device, caller, device_id)


@router.get("/devices", response_model=DevicePage, responses=AS_CSV)
async def list_devices(
    caller: ViewerOrGroup,
    service: Service,
    prefix: Annotated[
        str, Query(max_length=128, description="Only ids that start so.", examples=["pump"])
    ] = "",
    search: Annotated[
        str,
        Query(
            max_length=128,
            description="Only ids that start so, and names that contain it in any letter case.",
            examples=[""],
        ),
    ] = "",
    attention: Annotated[
        Attention | None, query("Only devices with this reason.", "silent")
    ] = None,
    needs_attention: Annotated[
        bool, Query(description="If true, only devices that need attention.", examples=[False])
    ] = False,
    group: Group = None,
    cohort: Cohort = None,
    retired: Annotated[
        bool | None, query("Only those that are retired, or only those that are not.", False)
    ] = None,
    sort: Annotated[
        Sort,
        Query(description="Ascending, or descending after `-`. Nulls come last.", examples=[""]),
    ] = "",
    limit: Limit = DEFAULT_PAGE,
    cursor: Cursor = "",
    format: Format = "json",
) -> DevicePage | StreamingResponse:
    """Devices in order of `sort`, or else of id, without their `arms`."""
    wanted = DeviceFilter(group, needs_attention, attention, prefix, cohort, retired)

    async def page_after(position: str, size: int) -> DevicePage:
        return await service.reads.run(read.page, caller, wanted, search, sort, position, size)

    if format == "json":
        return await page_after(cursor, limit)
    return await download("devices", CSV_COLUMNS, page_after, cursor)


@router.get("/devices/{device_id}/history", responses=NOT_FOUND)
async def get_history(
    device_id: DeviceInPath, caller: ViewerOrGroup, service: Service, days: Days = DEFAULT_DAYS
) -> history.History:
    """What the device reported on each UTC day."""
    return await service.reads.run(history.of_device, caller, device_id, days)


@router.get("/devices/{device_id}/explain", responses=NOT_FOUND)
async def explain(
    device_id: DeviceInPath,
    caller: ViewerOrGroup,
    service: Service,
    cap: Annotated[Number, query("The cap to ask about.", 0.55)],
    allowed_levels: Annotated[
        list[Number] | None,
        query(
            "Limits the choice, as in `/decide`. Repeat it for each level.",
            [0.1, 0.4],
            max_length=MOST_LEVELS,
        ),
    ] = None,
) -> Explanation:
    """The level that this cap would get now, and why each level is in or out."""
    return await service.reads.run(read.explanation, caller, device_id, cap, allowed_levels)


@router.post("/devices/{device_id}/reset", responses=NOT_FOUND)
async def reset_device(device_id: DeviceInPath, caller: Admin, service: Service) -> Device:
    """Forget what a device has learned. Its settings, log, counts and open decisions stay."""
    device: Device = await service.commits.run(caller, Reset(device_id))
    return device


@router.delete(
    "/devices/{device_id}", status_code=204, response_class=Response, responses=NOT_FOUND
)
async def delete_device(device_id: DeviceInPath, caller: Admin, service: Service) -> None:
    """Delete a device, what it has learned, and its decisions."""
    await service.commits.run(caller, Delete(device_id))
