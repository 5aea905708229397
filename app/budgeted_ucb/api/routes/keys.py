"""Making, listing and revoking stored keys."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from budgeted_ucb.api.context import Service
from budgeted_ucb.api.parameters import DEFAULT_PAGE, Cursor, Limit
from budgeted_ucb.api.permits import Admin
from budgeted_ucb.api.responses import problems
from budgeted_ucb.api.route import Route
from budgeted_ucb.service.errors import ForbiddenError, KeyNotFoundError
from budgeted_ucb.service.keys import manage
from budgeted_ucb.service.keys.manage import KeyPage, KeyRequest, NewKey

router = APIRouter(tags=["Keys"], route_class=Route)
KeyId = Annotated[
    str,
    Path(
        description="As `/keys` gave it; never the key itself.",
        openapi_examples={"an id": {"value": manage.EXAMPLE_KEY_ID}},
    ),
]


@router.post("/keys", status_code=201)
async def create_key(body: KeyRequest, caller: Admin, service: Service, reply: Response) -> NewKey:
    """Make a key. It is shown this once, and only its hash is stored."""
    if not service.settings.admin_keys:
        raise ForbiddenError(
            "Keys can be made only while the service has an admin key in its environment. "
            "Set BUDGETED_UCB_ADMIN_KEYS, and restart it."
        )
    reply.headers["Cache-Control"] = "no-store"
    return await manage.create(service.database, service.keyring, body)


@router.get("/keys")
async def list_keys(
    caller: Admin, service: Service, limit: Limit = DEFAULT_PAGE, cursor: Cursor = ""
) -> KeyPage:
    """The stored keys, oldest first, without their secrets."""
    return await service.reads.run(manage.page, caller, cursor, limit)


@router.delete(
    "/keys/{key_id}", status_code=204, response_class=Response, responses=problems(KeyNotFoundError)
)
async def revoke_key(key_id: KeyId, caller: Admin, service: Service) -> None:
    """Revoke a key. Every replica refuses it within 5 s."""
    await manage.revoke(service.database, service.keyring, key_id)
