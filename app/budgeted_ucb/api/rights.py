"""The routes that each kind of key may call. One that is not listed is for admins alone."""

import re
from typing import NamedTuple

from starlette.routing import compile_path

from budgeted_ucb.service.errors import ForbiddenError
from budgeted_ucb.storage.keys import Grant

_PLAYING = ("POST /decide", "POST /feedback", "POST /decide/batch", "POST /feedback/batch")
_REGISTERING = ("PUT /devices/{device_id}", "POST /devices/batch")
_READING = (
    "GET /fleet",
    "GET /devices",
    "GET /devices/{device_id}",
    "GET /devices/{device_id}/explain",
    "GET /devices/{device_id}/decisions",
)


class _Rights(NamedTuple):
    routes: list[tuple[str, re.Pattern[str]]]
    refusal: str


def _rights(refusal: str, *routes: str) -> _Rights:
    pairs = map(str.split, routes)
    return _Rights([(method, compile_path(path)[0]) for method, path in pairs], refusal)


# By role, and by whether the key has a group. A route given to a group's key must confine itself
# to `context.own_group`.
_RIGHTS = {
    ("viewer", False): _rights(
        "A viewer key may only read devices, the fleet and metrics.", *_READING, "GET /metrics"
    ),
    ("gateway", False): _rights("A gateway key may only decide and give feedback.", *_PLAYING),
    ("gateway", True): _rights(
        "A group's key may only decide for, give feedback on, read, register and update its "
        "group's devices.",
        *_PLAYING,
        *_READING,
        *_REGISTERING,
    ),
}
_NONE = _rights("This key has a role that this release does not know.")
ADMIN = Grant("admin")


def check(grant: Grant, method: str, path: str) -> None:
    if grant == ADMIN:
        return
    routes, refusal = _RIGHTS.get((grant.role, grant.group is not None), _NONE)
    for allowed, pattern in routes:
        if method == allowed and pattern.match(path):
            return
    raise ForbiddenError(f"{refusal} Use an admin key.")
