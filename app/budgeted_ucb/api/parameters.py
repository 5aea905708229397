"""Path and query parameters that several routes share."""

from typing import Annotated

from fastapi import Path, Query

from budgeted_ucb.service.fields import DeviceId

DEFAULT_PAGE = 100
LARGEST_PAGE = 1000

DeviceInPath = Annotated[
    DeviceId,
    Path(
        description="A MAC or EUI-64 may be in any usual spelling.",
        openapi_examples={"a name": {"value": "pump-7"}, "a MAC": {"value": "00:1A:2B:3C:4D:5E"}},
    ),
]
Group = Annotated[
    DeviceId | None,
    Query(
        description="Only this group's devices.", openapi_examples={"a site": {"value": "north"}}
    ),
]
Limit = Annotated[
    int, Query(ge=1, le=LARGEST_PAGE, description="The most items to return.", examples=[100])
]
Cursor = Annotated[
    str, Query(max_length=200, description="The previous page's `next_cursor`.", examples=[""])
]
