"""The parts of the running service that routes use."""

from dataclasses import dataclass

from starlette.requests import Request

from budgeted_ucb.api.metrics import Metrics
from budgeted_ucb.service import queries
from budgeted_ucb.service.group_commit import GroupCommit
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.rows import StoredDevice


@dataclass(frozen=True)
class Context:
    database: Database
    commits: GroupCommit
    metrics: Metrics


def context(request: Request) -> Context:
    """A plain call, since FastAPI's dependency injection costs more than a decision does."""
    found: Context = request.scope["state"]["context"]
    return found


async def read_device(request: Request, device_id: str) -> StoredDevice:
    return await context(request).database.read(
        lambda reader: queries.stored_device(reader, device_id)
    )
