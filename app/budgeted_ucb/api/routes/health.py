"""What a load balancer, an orchestrator or Prometheus calls."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from typing_extensions import TypedDict

from budgeted_ucb.api.context import context
from budgeted_ucb.api.metrics import CONTENT_TYPE
from budgeted_ucb.api.openapi import documented
from budgeted_ucb.api.responses import json_response
from budgeted_ucb.service.fields import about

router = APIRouter(tags=["Operations"])


class Health(TypedDict):
    """All is well."""

    status: Annotated[str, about("Always `ok`.", "ok")]


@router.get("/healthz")
@documented(Health, public=True)
async def health() -> Response:
    """The process is running."""
    return json_response(Health(status="ok"))


@router.get("/readyz")
@documented(Health, public=True)
async def readiness(request: Request) -> Response:
    """The database can be read and written."""
    await context(request).database.check()
    return json_response(Health(status="ok"))


@router.get("/metrics")
@documented(None, text_type="text/plain")
async def metrics(request: Request) -> Response:
    """This process's counters, for Prometheus."""
    return Response(context(request).metrics.render(), media_type=CONTENT_TYPE)
