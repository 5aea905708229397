"""What a load balancer or an orchestrator calls. It needs no key."""

from typing import Annotated

from fastapi import APIRouter
from typing_extensions import TypedDict

from budgeted_ucb.api.context import Service
from budgeted_ucb.api.responses import problems
from budgeted_ucb.api.route import ALWAYS
from budgeted_ucb.service.errors import UnavailableError
from budgeted_ucb.service.fields import about
from budgeted_ucb.storage.errors import DiskFullError, SchemaChangedError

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
    """The database can be read and written, has room, and has this release's schema."""
    try:
        await service.database.check()
    except SchemaChangedError as error:
        raise UnavailableError(str(error).removesuffix(".")) from None
    except DiskFullError:  # Its message names the database, which is not for everyone.
        raise UnavailableError("The database's disk is full") from None
    return {"status": "ok"}
