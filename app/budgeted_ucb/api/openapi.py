"""Puts the last touches to the OpenAPI document that FastAPI generates."""

from typing import Any

from budgeted_ucb.api.responses import PROBLEM_TYPE

TITLE = "Budgeted UCB"
DESCRIPTION = """\
Register a device once. Then, for each transmission, call `/decide` with the current cap and report
the reward and cost to `/feedback`, or as `last` in the next `/decide`.

A body is read as JSON whatever its Content-Type, in UTF-8 or UTF-16, and a number may be quoted.
Errors are RFC 9457 problems with a stable `code`. A request refused with a 4xx changes nothing.
"""


def finished(document: dict[str, Any]) -> dict[str, Any]:
    for operation in (each for path in document["paths"].values() for each in path.values()):
        for response in operation["responses"].values():
            # FastAPI files every model under the media type of the route's success.
            if PROBLEM_TYPE in (content := response.get("content", {})):
                (usual,) = content.keys() - {PROBLEM_TYPE}
                content[PROBLEM_TYPE] |= content.pop(usual)
    schemas = document["components"]["schemas"]
    for schema in schemas.values():
        _example(schema, schemas)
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
