"""Making, listing and revoking stored keys."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from budgeted_ucb.api.context import context
from budgeted_ucb.api.json_body import read_json, validate
from budgeted_ucb.api.openapi import documented
from budgeted_ucb.api.parameters import DEFAULT_PAGE, Cursor, Limit
from budgeted_ucb.api.responses import json_response
from budgeted_ucb.service.errors import ForbiddenError, KeyNotFoundError
from budgeted_ucb.service.keys import manage as keys

router = APIRouter(tags=["Keys"])


@router.post("/keys")
@documented(keys.NewKey, body=keys.KeyRequest, statuses=(201,))
async def create_key(request: Request) -> Response:
    """Make a key. It is shown this once, and only its hash is stored."""
    parts = context(request)
    if not parts.settings.admin_keys:
        raise ForbiddenError(
            "Keys can be made only while the service has an admin key in its environment. "
            "Set BUDGETED_UCB_ADMIN_KEYS, and restart it."
        )
    wanted = validate(keys.KeyRequest, await read_json(request))
    response = json_response(await keys.create(parts.database, parts.keyring, wanted), 201)
    response.headers["Cache-Control"] = "no-store"
    return response


@router.get("/keys")
@documented(keys.KeyPage)
async def list_keys(request: Request, limit: Limit = DEFAULT_PAGE, cursor: Cursor = "") -> Response:
    """The stored keys, oldest first, without their secrets."""
    page = await context(request).database.read(lambda reader: keys.page(reader, cursor, limit))
    return json_response(page)


@router.delete("/keys/{key_id}")
@documented(None, KeyNotFoundError, statuses=(204,))
async def revoke_key(
    request: Request,
    key_id: Annotated[
        str,
        Path(
            description="As `/keys` gave it; never the key itself.",
            openapi_examples={"an id": {"value": keys.EXAMPLE_KEY_ID}},
        ),
    ],
) -> Response:
    """Revoke a key. Every replica refuses it within 5 s."""
    parts = context(request)
    await keys.revoke(parts.database, parts.keyring, key_id)
    return Response(status_code=204)
