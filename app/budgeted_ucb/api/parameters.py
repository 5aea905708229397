"""Path and query parameters that several routes share."""

from typing import Annotated, Any, Literal

from fastapi import Path, Query

from budgeted_ucb.service.fields import DeviceId
from budgeted_ucb.storage.history import DAYS_KEPT

DEFAULT_DAYS = 90
DEFAULT_PAGE = 100
LARGEST_PAGE = 1000


def query(description: str, example: object, **limits: Any) -> Any:
    return Query(description=description, openapi_examples={"one": {"value": example}}, **limits)


DeviceInPath = Annotated[
    DeviceId,
    Path(
        description="A MAC or EUI-64 may be in any usual spelling.",
        openapi_examples={"a name": {"value": "pump-7"}, "a MAC": {"value": "00:1A:2B:3C:4D:5E"}},
    ),
]
Group = Annotated[DeviceId | None, query("Only this group's devices.", "north")]
Cohort = Annotated[DeviceId | None, query("Only this cohort's devices.", "pilot")]
Limit = Annotated[
    int, Query(ge=1, le=LARGEST_PAGE, description="The most items to return.", examples=[100])
]
Cursor = Annotated[
    str, Query(max_length=300, description="The previous page's `next_cursor`.", examples=[""])
]
Days = Annotated[
    int, Query(ge=1, le=DAYS_KEPT, description="How many days, today included.", examples=[90])
]
Format = Annotated[
    Literal["json", "csv"],
    Query(description="`csv` streams the whole list, whatever `limit` is.", examples=["json"]),
]
