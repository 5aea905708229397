"""Reads a request's body as JSON, whatever its Content-Type, and validates it."""

import json
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from starlette.types import Receive, Scope

from budgeted_ucb.service.errors import (
    InvalidRequestError,
    MalformedJsonError,
    TooLargeError,
    pointer,
)

Model = TypeVar("Model", bound=BaseModel)

LARGEST_BODY_BYTES = 1 << 20
DEEPEST_NESTING = 32
MOST_FIELDS = 64
MOST_FAULTS = 10

WORDING = {
    "missing": "is required",
    "model_type": "must be a JSON object",
    "dict_type": "must be a JSON object",
    "list_type": "must be a JSON array",
    "too_short": "must have at least {min_length} entry",
    "too_long": "may have at most {max_length} entries",
    "value_error": "{error}",
    "string_unicode": "has a field whose name is not valid Unicode",
    "int_parsing": "must be a whole number",
    "bool_parsing": "must be true or false",
    "greater_than_equal": "must be at least {ge}",
    "less_than_equal": "must be at most {le}",
    "literal_error": "must be {expected}",
    "string_too_long": "may have at most {max_length} characters",
}


async def read_json(scope: Scope, receive: Receive) -> Any:
    body = await _read(scope, receive)
    try:
        try:
            return json.loads(body)  # Finds the encoding itself, with or without a byte-order mark.
        except (json.JSONDecodeError, UnicodeDecodeError):
            raise
        except ValueError:
            # An integer of thousands of digits. As a float it is infinite, and fails in its field.
            return json.loads(body, parse_int=lambda n: int(n) if len(n) < 40 else float(n))
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise MalformedJsonError("The body is empty. Send a JSON object.") from None
        raise MalformedJsonError(
            f"The body is not JSON: {error.msg} (line {error.lineno}, column {error.colno})."
        ) from None
    except UnicodeDecodeError:
        raise MalformedJsonError(
            "The body is not text. Send JSON in UTF-8 or UTF-16, uncompressed."
        ) from None
    except RecursionError:
        raise _too_deep() from None


def validate(model: type[Model], data: Any) -> Model:
    if type(data) is dict:
        if len(data) > MOST_FIELDS:
            raise _too_wide(model, data, "")
        for name, inner in _inner_models(model).items():
            if type(value := data.get(name)) is dict and len(value) > MOST_FIELDS:
                raise _too_wide(inner, value, f"/{name}")
    try:
        valid: Model = model.__pydantic_validator__.validate_python(data)
    except ValidationError as error:
        _check_nesting(data)  # A valid body is shallow, so only an invalid one is measured.
        raise invalid(error.errors(include_url=False, include_input=False), model) from None
    return valid


def invalid(
    errors: Sequence[ErrorDetails], model: type[BaseModel] | None = None
) -> InvalidRequestError:
    """Never echoes a value: NaN and lone surrogates cannot be written back as JSON."""
    faults, listed = [], set()
    for error in errors[:MOST_FAULTS]:
        if error["type"] == "extra_forbidden" and model is not None:
            owner = _inner_models(model).get(str(error["loc"][0]), model)
            fault = "is not a known field" + (
                "" if owner in listed else f"; {_known_fields(owner)}"
            )
            listed.add(owner)
        elif error["type"] in WORDING:
            fault = WORDING[error["type"]].format_map(error.get("ctx", {}))
        else:
            fault = error["msg"]
        faults.append((pointer([name for name in error["loc"] if name != "[key]"]), fault))
    return InvalidRequestError(faults)


async def _read(scope: Scope, receive: Receive) -> bytes:
    """Straight from the server: Starlette's headers and stream are slow beside a small body."""
    declared = dict(scope["headers"]).get(b"content-length", b"").strip()
    if declared.isdigit() and float(declared) > LARGEST_BODY_BYTES:
        raise _too_large()
    body = bytearray()
    while (message := await receive())["type"] == "http.request":
        body += message.get("body", b"")
        if len(body) > LARGEST_BODY_BYTES:
            raise _too_large()
        if not message.get("more_body"):
            return bytes(body)
    raise MalformedJsonError("The connection closed before the body ended.")


@cache
def _inner_models(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The optional fields that are objects with fields of their own."""
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in get_args(field.annotation)
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }


def _too_wide(model: type[BaseModel], data: dict[str, Any], at: str) -> InvalidRequestError:
    return InvalidRequestError([(at, f"has {len(data)} fields; {_known_fields(model)}")])


def _check_nesting(data: Any) -> None:
    layer = [data]
    for _ in range(DEEPEST_NESTING):
        layer = [
            inner
            for outer in layer
            if isinstance(outer, list | dict)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
        if not layer:
            return
    if any(isinstance(value, list | dict) for value in layer):
        raise _too_deep()


def _known_fields(model: type[BaseModel]) -> str:
    return f"the fields are {', '.join(model.model_fields)}"


def _too_large() -> TooLargeError:
    return TooLargeError("The body is over 1 MiB. Send fewer items in each batch.")


def _too_deep() -> MalformedJsonError:
    return MalformedJsonError(f"The body is nested over {DEEPEST_NESTING} deep. Send flat fields.")
