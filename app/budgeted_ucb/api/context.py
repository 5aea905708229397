"""The parts of the running service that routes use."""

from dataclasses import dataclass

from starlette.requests import Request

from budgeted_ucb.api.metrics import Metrics
from budgeted_ucb.service.commit.commands import Command, InGroup
from budgeted_ucb.service.commit.queue import GroupCommit
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices import read as queries
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.service.keys.keyring import Keyring
from budgeted_ucb.settings import Settings
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.rows import StoredDevice


@dataclass(frozen=True)
class Context:
    database: Database
    commits: GroupCommit
    metrics: Metrics
    keyring: Keyring
    settings: Settings


def context(request: Request) -> Context:
    """A plain call, since FastAPI's dependency injection costs more than a decision does."""
    found: Context = request.scope["state"]["context"]
    return found


def own_group(request: Request) -> str | None:
    """The group that the caller's key is confined to."""
    group: str | None = request.scope["group"]
    return group


def confined(request: Request, command: Register | Decide | Feedback) -> Command:
    group = own_group(request)
    return command if group is None else InGroup(group, command)


async def read_device(request: Request, device_id: str) -> StoredDevice:
    return await context(request).database.read(
        lambda reader: queries.stored_device(reader, device_id, own_group(request))
    )
