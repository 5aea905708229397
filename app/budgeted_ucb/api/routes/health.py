"""What a load balancer or an orchestrator calls. It needs no key."""

from typing import Annotated

from fastapi import APIRouter
from typing_extensions import TypedDict

from budgeted_ucb.api.context import Service
from budgeted_ucb.api.responses import problems
from budgeted_ucb.api.route import ALWAYS
from budgeted_ucb.service.fields import about

router = APIRouter(tags=["Health"], responses=problems(*ALWAYS))


class Health(TypedDict):
    """All is well."""

    status: Annotated[str, about("Always `ok`.", "ok")]


@router.get("/healthz")
async def health() -> Health:
    """The process is running."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(service: Service) -> Health:
    """The database can be read and written."""
    await service.database.check()
    return {"status": "ok"}
