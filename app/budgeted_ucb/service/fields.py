"""Field types that take what gateways send, and refuse the rest with one message each."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, WithJsonSchema
from pydantic_core import CoreSchema, core_schema

from budgeted_ucb.service import ids
from budgeted_ucb.storage.free_text import LONGEST

LARGEST = 1e30
MOST_LEVELS = 256
EXAMPLE_DECISION_ID = "5d41402abc4b2a76-41-9b71d224bd62"


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class _Rule:
    """Replaces pydantic's checks and wording. The checks still run in its compiled core."""

    message: str
    check: CoreSchema
    json_schema: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.message)

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.custom_error_schema(
            self.check, "rule", custom_error_message=self.message
        )

    def __get_pydantic_json_schema__(self, _schema: object, _handler: object) -> dict[str, Any]:
        return dict(self.json_schema)


def number(
    wording: str, lowest: float, highest: float, *, above: bool = False, below: bool = False
) -> _Rule:
    """A finite number, bare or quoted. `above` and `below` leave out the bounds themselves."""
    bounds: dict[str, Any] = {"gt" if above else "ge": lowest, "lt" if below else "le": highest}
    bare = core_schema.float_schema(strict=True, allow_inf_nan=False, **bounds)
    lax = core_schema.float_schema(allow_inf_nan=False, **bounds)
    json_schema = {
        "type": "number",
        "exclusiveMinimum" if above else "minimum": lowest,
        "exclusiveMaximum" if below else "maximum": highest,
    }
    return _Rule(f"must be a number {wording}", _either(bare, _quoted(lax)), json_schema)


def whole_number(wording: str, lowest: int, highest: int) -> _Rule:
    bare = core_schema.int_schema(strict=True, ge=lowest, le=highest)
    lax = core_schema.int_schema(ge=lowest, le=highest)
    with_a_point = core_schema.chain_schema([core_schema.float_schema(strict=True), lax])
    json_schema = {"type": "integer", "minimum": lowest, "maximum": highest}
    check = _either(bare, _quoted(lax), with_a_point)
    return _Rule(f"must be a whole number {wording}", check, json_schema)


def text(wording: str, pattern: str) -> _Rule:
    check = core_schema.str_schema(strict=True, pattern=pattern)
    return _Rule(f"must be {wording}", check, {"type": "string", "pattern": pattern})


def label(longest: int) -> _Rule:
    return text(
        f"text of at most {longest} characters, none of them NUL", rf"^[^\x00]{{0,{longest}}}$"
    )


def about(description: str, example: object, **limits: Any) -> Any:
    return Field(description=description, examples=[example], **limits)


def _quoted(schema: CoreSchema) -> CoreSchema:
    """Lax parsing alone would also take `true` for 1."""
    return core_schema.chain_schema([core_schema.str_schema(strict=True, max_length=400), schema])


def _either(*choices: CoreSchema) -> CoreSchema:
    return core_schema.union_schema(list(choices), mode="left_to_right")


def _in_the_calendar(spelled: str) -> str:
    try:
        date.fromisoformat(spelled)
    except ValueError as error:
        raise ValueError(f"must be a real date, but its {error}") from None
    return spelled


Number = Annotated[float, number("from -1e30 to 1e30", -LARGEST, LARGEST)]
Token = Annotated[
    str,
    text(f"a string of 1 to {LONGEST} characters, none of them NUL", rf"^[^\x00]{{1,{LONGEST}}}$"),
]
DeviceId = Annotated[
    str,
    text("1 to 128 of A-Z a-z 0-9 . _ : -, starting with a letter or digit", ids.DEVICE_ID_PATTERN),
    AfterValidator(ids.canonical),
]
NamedDevice = Annotated[
    DeviceId, about("The device. A MAC or EUI-64 may be in any usual spelling.", "pump-7")
]
Date = Annotated[
    str,
    text("a date, as in 2035-01-31", r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"),
    AfterValidator(_in_the_calendar),
    WithJsonSchema({"type": "string", "format": "date"}),
]
Levels = Annotated[list[Number], Field(min_length=1, max_length=MOST_LEVELS, fail_fast=True)]
