"""Errors, as RFC 9457 problems."""

from typing import Annotated, Any, NotRequired

from pydantic_core import to_json
from starlette.responses import Response
from typing_extensions import TypedDict

from budgeted_ucb.service.errors import InvalidRequestError, ServiceError, UnavailableError
from budgeted_ucb.service.fields import about

PROBLEM_TYPE = "application/problem+json"
RETRY_AFTER = {"description": "Seconds to wait before retrying.", "schema": {"type": "integer"}}


class Fault(TypedDict):
    """One field's fault."""

    pointer: Annotated[str, about("A JSON pointer into the body, item or parameters.", "/cap")]
    detail: Annotated[str, about("What is wrong, and what is allowed.", "cap is required.")]


class Problem(TypedDict):
    """An error, as in RFC 9457."""

    status: Annotated[int, about("The HTTP status.", 422)]
    title: Annotated[str, about("The kind of error, for people.", "Invalid request")]
    detail: Annotated[str, about("How to put it right.", "cap is required.")]
    code: Annotated[str, about("The kind of error, for programs. Stable.", "invalid_request")]
    errors: NotRequired[Annotated[list[Fault], about("With `invalid_request` only.", [])]]


def problems(*refusals: type[ServiceError]) -> dict[int | str, dict[str, Any]]:
    """Describes these for OpenAPI, as a route's `responses`."""
    responses: dict[int | str, dict[str, Any]] = {}
    for refusal in refusals:
        example = {"status": refusal.status, "title": refusal.title, "detail": refusal.__doc__}
        responses[refusal.status] = {
            "model": Problem,
            "description": f"`{refusal.code}`: {refusal.__doc__}",
            "content": {PROBLEM_TYPE: {"example": {**example, "code": refusal.code}}},
            **({"headers": {"Retry-After": RETRY_AFTER}} if refusal is UnavailableError else {}),
        }
    return responses


def problem(error: ServiceError) -> Problem:
    body: Problem = {
        "status": error.status,
        "title": error.title,
        "detail": error.detail,
        "code": error.code,
    }
    if isinstance(error, InvalidRequestError):
        body["errors"] = [{"pointer": at, "detail": detail} for at, detail in error.faults]
    return body


def problem_response(error: ServiceError) -> Response:
    return Response(to_json(problem(error)), error.status, error.headers, PROBLEM_TYPE)
