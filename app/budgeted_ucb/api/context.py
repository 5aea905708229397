"""The parts of the running service that routes use."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from budgeted_ucb.api.metrics import Metrics
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.keys.keyring import Keyring
from budgeted_ucb.service.reading import Reads
from budgeted_ucb.settings import Settings
from budgeted_ucb.storage.database import Database


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    commits: CommitQueue
    reads: Reads
    keyring: Keyring
    metrics: Metrics


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
