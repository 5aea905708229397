"""The OpenAPI document. Routes read their own bodies, so they declare them here instead."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from importlib.metadata import version
from typing import Any, Generic, TypeVar, get_origin

from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from starlette.routing import BaseRoute

from budgeted_ucb.api.responses import PROBLEM_TYPE, Problem
from budgeted_ucb.service import errors
from budgeted_ucb.service.errors import ServiceError

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])
_Describe = Callable[[object], dict[str, Any]]

TITLE = "Budgeted UCB"
KEY_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": "An admin key may do everything; a viewer key every GET but `/keys`; a gateway "
    "key may decide and give feedback. One with a group sees only that group's devices, and may "
    "also read, register and update them. A service that has no keys asks for none.",
}
REFERENCE = "#/components/schemas/{model}"
ALWAYS = (errors.ForbiddenError, errors.UnavailableError)
WITH_A_KEY = (errors.UnauthorizedError, errors.InvalidRequestError)
WITH_A_BODY = (errors.MalformedJsonError, errors.TooLargeError)
RETRY_AFTER = {"description": "Seconds to wait before retrying.", "schema": {"type": "integer"}}

DESCRIPTION = """\
Register a device once. Then, for each transmission, call `/decide` with the current cap and report
the reward and cost to `/feedback`, or as `last` in the next `/decide`.

A body is read as JSON whatever its Content-Type, in UTF-8 or UTF-16, and a number may be quoted.
Errors are RFC 9457 problems with a stable `code`. A request refused with a 4xx changes nothing.
"""


@dataclass(frozen=True)
class _Contract:
    reply: object
    refusals: tuple[type[ServiceError], ...]
    body: object
    statuses: tuple[int, ...]
    text_type: str | None
    public: bool


def documented(
    reply: object,
    *refusals: type[ServiceError],
    body: object = None,
    statuses: tuple[int, ...] = (200,),
    text_type: str | None = None,
    public: bool = False,
) -> Callable[[Endpoint], Endpoint]:
    """Records what a route takes and answers, besides the refusals that all such routes share."""
    refusals += ALWAYS + (() if public else WITH_A_KEY) + (WITH_A_BODY if body else ())

    def attach(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["contract"] = _Contract(reply, refusals, body, statuses, text_type, public)
        return endpoint

    return attach


def build(routes: Sequence[BaseRoute]) -> dict[str, Any]:
    document = get_openapi(
        title=TITLE, version=version("budgeted-ucb"), description=DESCRIPTION, routes=routes
    )
    schemas: dict[str, Any] = {}

    def media(kind: Any) -> dict[str, Any]:
        schema = TypeAdapter(kind).json_schema(ref_template=REFERENCE)
        schemas.update(schema.pop("$defs", {}))
        _example(schema, schemas)
        if issubclass(get_origin(kind) or kind, Generic):
            return {"schema": schema}
        schemas[schema["title"]] = schema
        return {"schema": {"$ref": REFERENCE.format(model=schema["title"])}}

    for route in routes:
        if isinstance(route, APIRoute) and route.include_in_schema:
            contract: _Contract = vars(route.endpoint)["contract"]
            (method,) = route.methods or set()
            operation = document["paths"][route.path][method.lower()]
            operation["operationId"] = route.name
            operation["security"] = [] if contract.public else [{"key": []}, {}]
            operation["responses"] = _successes(contract, media) | _refusals(contract, media)
            if contract.body:
                content = {"application/json": media(contract.body)}
                operation["requestBody"] = {"required": True, "content": content}
    document["components"] = {"schemas": schemas, "securitySchemes": {"key": KEY_SCHEME}}
    return document


def _example(schema: dict[str, Any], schemas: dict[str, Any]) -> object:
    """An object's example. On the way, each list of objects in it is given one with an entry."""
    if "$ref" in schema:
        return _example(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    if "anyOf" in schema:
        return _example(schema["anyOf"][0], schemas)
    for field in schema["properties"].values():
        if field["examples"] == [[]]:
            field["examples"] = [[_example(field["items"], schemas)]]
    return {name: field["examples"][0] for name, field in schema["properties"].items()}


def _successes(contract: _Contract, media: _Describe) -> dict[str, Any]:
    content = {"application/json": media(contract.reply)} if contract.reply else {}
    if contract.text_type:
        content[contract.text_type] = {"schema": {"type": "string"}}
    described = {"content": content} if content else {}
    return {
        str(status): {"description": HTTPStatus(status).phrase, **described}
        for status in contract.statuses
    }


def _refusals(contract: _Contract, media: _Describe) -> dict[str, Any]:
    responses: dict[str, Any] = {}
    for refusal in sorted(contract.refusals, key=lambda each: each.status):
        example = {"status": refusal.status, "title": refusal.title, "detail": refusal.__doc__}
        content = {**media(Problem), "example": {**example, "code": refusal.code}}
        responses[str(refusal.status)] = {
            "description": f"`{refusal.code}`: {refusal.__doc__}",
            "content": {PROBLEM_TYPE: content},
        }
    responses["503"]["headers"] = {"Retry-After": RETRY_AFTER}
    return responses
