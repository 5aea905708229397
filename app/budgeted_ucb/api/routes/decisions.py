"""Deciding and feedback, singly or in batches, and the log of both.

`FastPath` calls the POSTs itself, so each takes `body`, `caller` and `service`, in that order.
"""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from budgeted_ucb.api.batches import Batch, Results, run_batch
from budgeted_ucb.api.context import Service
from budgeted_ucb.api.csv_download import AS_CSV, download
from budgeted_ucb.api.parameters import DEFAULT_PAGE, Cursor, DeviceInPath, Format, Limit
from budgeted_ucb.api.permits import Gateway, ViewerOrGroup
from budgeted_ucb.api.responses import problems
from budgeted_ucb.api.route import Route
from budgeted_ucb.service import errors
from budgeted_ucb.service.decisions import log
from budgeted_ucb.service.decisions.replies import Decision, LogEntry, LogPage, Receipt
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices.read import any_device

router = APIRouter(tags=["Decisions"], route_class=Route)


@router.post("/decide", responses=problems(errors.DeviceNotFoundError, errors.RequestConflictError))
async def decide(body: Decide, caller: Gateway, service: Service) -> Decision:
    """Learn `last`, then choose a level. A cap below every level still gets an answer."""
    decision: Decision = await service.commits.run(caller, body)
    return decision


@router.post(
    "/feedback",
    responses=problems(
        errors.DecisionNotFoundError, errors.FeedbackConflictError, errors.DecisionExpiredError
    ),
)
async def feedback(body: Feedback, caller: Gateway, service: Service) -> Receipt:
    """Report a decision's reward and cost. The same feedback again is learned once."""
    receipt: Receipt = await service.commits.run(caller, body)
    return receipt


@router.post("/decide/batch")
async def decide_batch(body: Batch[Decide], caller: Gateway, service: Service) -> Results[Decision]:
    """Up to 1,000 decisions. An item that is refused does not affect the others."""
    return await run_batch(service.commits, caller, Decide, body)


@router.post("/feedback/batch")
async def feedback_batch(
    body: Batch[Feedback], caller: Gateway, service: Service
) -> Results[Receipt]:
    """Up to 1,000 feedbacks. An item that is refused does not affect the others."""
    return await run_batch(service.commits, caller, Feedback, body)


@router.get(
    "/devices/{device_id}/decisions",
    response_model=LogPage,
    responses=AS_CSV | problems(errors.DeviceNotFoundError),
)
async def list_decisions(
    device_id: DeviceInPath,
    caller: ViewerOrGroup,
    service: Service,
    limit: Limit = DEFAULT_PAGE,
    cursor: Cursor = "",
    order: Annotated[
        Literal["asc", "desc"], Query(description="By round.", examples=["asc"])
    ] = "asc",
    format: Format = "json",
) -> LogPage | StreamingResponse:
    """The device's decisions with their feedback, as far back as they are retained."""
    device = await service.reads.run(any_device, caller, device_id)

    async def page_after(position: str, size: int) -> LogPage:
        return await service.reads.run(log.page, caller, device, position, size, order == "desc")

    if format == "json":
        return await page_after(cursor, limit)
    return await download(device_id, list(LogEntry.__annotations__), page_after, cursor)
