"""The outermost layer: keeps other sites out, answers HEAD, times requests, and serves gateways.

FastAPI's routing and dependencies cost more than a decision does, so the gateways' four routes are
called from here. They stay registered with FastAPI, for OpenAPI and for wrong methods.
"""

import logging
from collections.abc import Iterable
from time import perf_counter

from pydantic_core import to_json
from starlette.types import ASGIApp, Receive, Scope, Send

from budgeted_ucb.api.auth import Access
from budgeted_ucb.api.context import Context
from budgeted_ucb.api.errors import as_service_error
from budgeted_ucb.api.json_body import read_json, validate
from budgeted_ucb.api.responses import problem_response
from budgeted_ucb.api.route import Route
from budgeted_ucb.service.errors import ServiceError

JSON = (b"content-type", b"application/json")

log = logging.getLogger(__name__)


class FastPath:
    def __init__(self, app: ASGIApp, access: Access, service: Context, routes: Iterable[Route]):
        self._app, self._access, self._service = app, access, service
        self._routes = {route.path: route for route in routes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, metrics = perf_counter(), self._service.metrics
        if scope["method"] == "HEAD":
            # A copy, so that the server still sees HEAD and leaves the body out.
            scope = {**scope, "method": "GET"}
        route = self._routes.get(scope["path"]) if scope["method"] == "POST" else None
        try:
            self._access.check_site(scope)
            reply = None if route is None else await self._call(route, scope, receive)
        except Exception as error:
            if not isinstance(error, ServiceError):
                log.exception("Could not answer a request")
            # Its traceback would keep the request's body in memory, in a cycle.
            metrics.count_refusal(refusal := as_service_error(error).with_traceback(None))
            await problem_response(refusal)(scope, receive, send)
        else:
            if reply is None:
                await self._app(scope, receive, send)
            else:
                headers = [(b"content-length", b"%d" % len(reply)), JSON]
                await send({"type": "http.response.start", "status": 200, "headers": headers})
                await send({"type": "http.response.body", "body": reply})
        # By its template, since a path may hold a device's id.
        template = getattr(route or scope.get("route"), "path", "other")
        metrics.time_request(template, perf_counter() - started)

    async def _call(self, route: Route, scope: Scope, receive: Receive) -> bytes:
        caller = route.permit.check(await self._access.caller(scope))
        if route.path.endswith("/batch"):  # Under overload, refuse before reading a large body.
            self._service.commits.lanes.check_room((caller.party, True), 1)
        body = validate(route.body_model, await read_json(scope, receive))
        return to_json(await route.endpoint(body, caller, self._service))
