"""The outermost layer: checks access, answers HEAD, times requests, and gives gateways a short cut.

FastAPI's middleware and routing cost more than a decision does. The gateways' routes need neither,
so they are called from here. They stay registered with FastAPI for OpenAPI and for wrong methods.
"""

import logging
from collections.abc import Awaitable, Callable, Mapping
from time import perf_counter

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from budgeted_ucb.api.auth import Access
from budgeted_ucb.api.errors import as_service_error
from budgeted_ucb.api.metrics import Metrics
from budgeted_ucb.api.responses import problem_response
from budgeted_ucb.service.errors import ServiceError

Endpoint = Callable[[Request], Awaitable[Response]]

log = logging.getLogger(__name__)


class Front:
    def __init__(
        self, app: ASGIApp, access: Access, metrics: Metrics, short_cuts: Mapping[str, Endpoint]
    ) -> None:
        self._app = app
        self._access = access
        self._metrics = metrics
        self._short_cuts = short_cuts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = perf_counter()
        if scope["method"] == "HEAD":
            # A copy, so that the server still sees HEAD and leaves the body out.
            scope = {**scope, "method": "GET"}
        route = scope["path"]
        endpoint = self._short_cuts.get(route) if scope["method"] == "POST" else None
        respond = self._app
        try:
            scope["group"] = await self._access.check(scope)
            if endpoint is not None:
                respond = await endpoint(Request(scope, receive))
        except Exception as error:
            if not isinstance(error, ServiceError):
                log.exception("Could not answer a request")
            refusal = as_service_error(error)
            self._metrics.count_refusal(refusal)
            respond = problem_response(refusal)
        await respond(scope, receive, send)
        if endpoint is None:  # The template, since a path may hold a device's id.
            route = getattr(scope.get("route"), "path", "other")
        self._metrics.time_request(route, perf_counter() - started)
