"""What a gateway calls: decide and feedback, singly or in batches."""

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from budgeted_ucb.api.batches import Batch, Results, run_batch
from budgeted_ucb.api.context import confined, context
from budgeted_ucb.api.json_body import read_json, validate
from budgeted_ucb.api.openapi import documented
from budgeted_ucb.api.responses import json_response
from budgeted_ucb.service import errors
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices import replies

router = APIRouter(tags=["Gateways"])


@router.post("/decide")
@documented(replies.Decision, errors.DeviceNotFoundError, errors.RequestConflictError, body=Decide)
async def decide(request: Request) -> Response:
    """Learn `last`, then choose a level. A cap below every level still gets an answer."""
    command = confined(request, validate(Decide, await read_json(request)))
    return json_response(await context(request).commits.run(command))


@router.post("/feedback")
@documented(
    replies.Receipt,
    errors.DecisionNotFoundError,
    errors.FeedbackConflictError,
    errors.DecisionExpiredError,
    body=Feedback,
)
async def feedback(request: Request) -> Response:
    """Report a decision's reward and cost. The same feedback again is learned once."""
    command = confined(request, validate(Feedback, await read_json(request)))
    return json_response(await context(request).commits.run(command))


@router.post("/decide/batch")
@documented(Results[replies.Decision], body=Batch[Decide])
async def decide_batch(request: Request) -> Response:
    """Up to 1,000 decisions. An item that is refused does not affect the others."""
    return await run_batch(request, Decide)


@router.post("/feedback/batch")
@documented(Results[replies.Receipt], body=Batch[Feedback])
async def feedback_batch(request: Request) -> Response:
    """Up to 1,000 feedbacks. An item that is refused does not affect the others."""
    return await run_batch(request, Feedback)


ENDPOINTS = {route.path: route.endpoint for route in router.routes if isinstance(route, APIRoute)}
"""`Front` calls these itself, so each must be a POST that takes the request and nothing else."""
