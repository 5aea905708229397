"""Turns whatever a route or the router raised into a problem reply."""

from collections.abc import Sequence

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from budgeted_ucb.api.json_body import invalid
from budgeted_ucb.api.permits import Permit
from budgeted_ucb.api.responses import problem_response
from budgeted_ucb.api.route import Route
from budgeted_ucb.service.errors import (
    MethodNotAllowedError,
    RouteNotFoundError,
    ServiceError,
    UnavailableError,
)
from budgeted_ucb.storage.errors import DatabaseAwayError


def install(app: FastAPI, routes: Sequence[APIRoute]) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            error = await _routing_error(request, error, routes)
        refusal = as_service_error(error)
        app.state.context.metrics.count_refusal(refusal)
        return problem_response(refusal)

    # Starlette logs what reaches the handler for `Exception`, so the foreseen ones are named too.
    for kind in (ServiceError, DatabaseAwayError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, handle)


def as_service_error(error: Exception) -> ServiceError:
    if isinstance(error, ServiceError):
        return error
    if isinstance(error, DatabaseAwayError):
        return UnavailableError()
    if isinstance(error, RequestValidationError):
        # FastAPI starts each location with "path" or "query".
        return invalid([{**each, "loc": each["loc"][1:]} for each in error.errors()])  # type: ignore[typeddict-item]
    return ServiceError("The service's log has the cause.")


async def _routing_error(
    request: Request, error: HTTPException, routes: Sequence[APIRoute]
) -> ServiceError:
    # Starlette names the methods of the first route on this path only.
    path = request.scope["path"]
    matching = [route for route in routes if route.path_regex.match(path)]
    matching = [route for route in matching if route.path == path] or matching
    is_public = path.startswith(("/static/", "/openapi.json"))
    if not is_public and all(isinstance(route, Route) for route in matching):
        try:
            await Permit()(request)  # What no route permits is for admins alone.
        except ServiceError as refused:
            return refused
    if error.status_code != MethodNotAllowedError.status:
        return RouteNotFoundError("There is no such route. /docs lists them.")
    methods = {method for route in matching for method in route.methods or ()} or {"GET"}
    allowed = ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
    refusal = MethodNotAllowedError(f"This route takes {allowed}.")
    refusal.headers = {"Allow": allowed}
    return refusal
