"""Looking into the fleet and a device. Nothing here changes anything."""

from collections.abc import AsyncIterator
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from budgeted_ucb.api import log_csv
from budgeted_ucb.api.context import context, own_group, read_device
from budgeted_ucb.api.openapi import documented
from budgeted_ucb.api.parameters import (
    DEFAULT_PAGE,
    LARGEST_PAGE,
    Cursor,
    DeviceInPath,
    Group,
    Limit,
)
from budgeted_ucb.api.responses import json_response
from budgeted_ucb.service.devices import explain as explaining
from budgeted_ucb.service.devices import read as queries
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.errors import DeviceNotFoundError
from budgeted_ucb.service.fields import Number

router = APIRouter(tags=["Insight"])


@router.get("/fleet")
@documented(replies.Fleet)
async def get_fleet(request: Request, group: Group = None) -> Response:
    """Figures for all devices or for a group, whichever replica served them."""
    database, within = context(request).database, own_group(request)
    return json_response(await database.read(lambda reader: queries.fleet(reader, group, within)))


@router.get("/devices/{device_id}/explain")
@documented(replies.Explanation, DeviceNotFoundError)
async def explain(
    request: Request,
    device_id: DeviceInPath,
    cap: Annotated[
        Number,
        Query(description="The cap to ask about.", openapi_examples={"watts": {"value": 0.55}}),
    ],
) -> Response:
    """The level that this cap would get now, and why each level is in or out."""
    device = await read_device(request, device_id)
    return json_response(explaining.explain(device, cap))


@router.get("/devices/{device_id}/decisions")
@documented(replies.LogPage, DeviceNotFoundError, text_type="text/csv")
async def list_decisions(
    request: Request,
    device_id: DeviceInPath,
    limit: Limit = DEFAULT_PAGE,
    cursor: Cursor = "",
    order: Annotated[
        Literal["asc", "desc"], Query(description="By round.", examples=["asc"])
    ] = "asc",
    format: Annotated[
        Literal["json", "csv"],
        Query(description="`csv` streams the whole log, whatever `limit` is.", examples=["json"]),
    ] = "json",
) -> Response:
    """The device's decisions with their feedback, as far back as they are retained."""
    database, within = context(request).database, own_group(request)
    device = await database.read(lambda reader: queries.any_device(reader, device_id, within))

    async def page_after(position: str, size: int) -> replies.LogPage:
        return await database.read(
            lambda reader: queries.decisions(
                reader, device, position, size, order == "desc", within
            )
        )

    if format == "json":
        return json_response(await page_after(cursor, limit))

    # A transaction for each page, so that a slow download holds no connection.
    async def lines(page: replies.LogPage) -> AsyncIterator[str]:
        yield log_csv.HEADER + log_csv.rows(page["items"])
        while position := page["next_cursor"]:
            page = await page_after(position, LARGEST_PAGE)
            yield log_csv.rows(page["items"])

    disposition = f'attachment; filename="{device_id.replace(":", "-")}.csv"'
    return StreamingResponse(
        lines(await page_after(cursor, LARGEST_PAGE)),
        headers={"Content-Disposition": disposition},
        media_type="text/csv",
    )
