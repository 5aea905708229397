"""Assembles the ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.types import ASGIApp

from budgeted_ucb.api import errors, openapi
from budgeted_ucb.api.auth import Access
from budgeted_ucb.api.context import Context
from budgeted_ucb.api.fast_path import FastPath
from budgeted_ucb.api.metrics import Metrics
from budgeted_ucb.api.route import Route
from budgeted_ucb.api.routes import decisions, devices, fleet, health, keys, pages
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.housekeeping import Housekeeping
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.keys.keyring import Keyring
from budgeted_ucb.service.reading import Reads
from budgeted_ucb.settings import Settings
from budgeted_ucb.storage.database import Database

SECONDS_A_DAY = 86_400
ROUTERS = [each.router for each in (decisions, devices, fleet, keys, health, pages)]


def create_app(settings: Settings, database: Database, clock: Clock | None = None) -> ASGIApp:
    """`database` must already be migrated, and stays the caller's to close."""
    commits, keyring = CommitQueue(database, settings.queue_limit), Keyring(database)
    commits.clock = clock or commits.clock
    metrics = Metrics(commits, database, reads := Reads(database))
    service = Context(settings, database, commits, reads, keyring, metrics)
    housekeeping = Housekeeping(database, commits, settings.retention_days * SECONDS_A_DAY)
    access = Access(settings, keyring)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with housekeeping.running(), keyring.running():
            access.warn_of_stored_keys()
            yield
        await commits.drain()

    app = FastAPI(
        title=openapi.TITLE,
        description=openapi.DESCRIPTION,
        version=version("budgeted-ucb"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context, app.state.access = service, access
    for router in ROUTERS:
        app.include_router(router)
    generated = app.openapi
    app.openapi = cache(lambda: openapi.finished(generated()))  # type: ignore[method-assign]
    errors.install(app, [r for each in ROUTERS for r in each.routes if isinstance(r, APIRoute)])
    posts = [r for r in decisions.router.routes if isinstance(r, Route) and r.body_model]
    return FastPath(app, access, service, posts)
