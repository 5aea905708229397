"""Assembles the ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.types import ASGIApp

from budgeted_ucb.api import errors as failures
from budgeted_ucb.api import openapi
from budgeted_ucb.api.auth import Access
from budgeted_ucb.api.context import Context
from budgeted_ucb.api.fast_path import Front
from budgeted_ucb.api.metrics import Metrics
from budgeted_ucb.api.routes import decisions as gateway_routes
from budgeted_ucb.api.routes import devices as device_routes
from budgeted_ucb.api.routes import fleet as insight_routes
from budgeted_ucb.api.routes import health as operations_routes
from budgeted_ucb.api.routes import keys as key_routes
from budgeted_ucb.api.routes import pages as page_routes
from budgeted_ucb.api.server import access_log
from budgeted_ucb.service.commit.housekeeping import Housekeeping
from budgeted_ucb.service.commit.queue import GroupCommit
from budgeted_ucb.service.keys.keyring import Keyring
from budgeted_ucb.settings import Settings
from budgeted_ucb.storage.database import Database

SECONDS_A_DAY = 86_400
ROUTERS = (
    gateway_routes.router,
    device_routes.router,
    insight_routes.router,
    key_routes.router,
    operations_routes.router,
    page_routes.router,
)


def create_app(settings: Settings, database: Database) -> ASGIApp:
    """`database` must already be migrated, and stays the caller's to close."""
    commits = GroupCommit(database, settings.queue_limit)
    metrics = Metrics(commits)
    housekeeping = Housekeeping(database, commits, settings.retention_days * SECONDS_A_DAY)
    keyring = Keyring(database)
    access = Access(settings, keyring)
    access_log.hide_keys()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Context]]:
        async with housekeeping.running(), keyring.running():
            access.warn_of_stored_keys()
            yield {"context": Context(database, commits, metrics, keyring, settings)}
        await commits.drain()

    routes = [route for each in ROUTERS for route in each.routes if isinstance(route, APIRoute)]
    app = FastAPI(lifespan=lifespan, docs_url=None, redoc_url=None, redirect_slashes=False)
    for router in ROUTERS:
        app.include_router(router)
    app.openapi = cache(lambda: openapi.build(routes))  # type: ignore[method-assign]
    failures.install(app, routes)
    return Front(app, access, metrics, gateway_routes.ENDPOINTS)
