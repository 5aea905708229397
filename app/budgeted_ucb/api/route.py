"""A FastAPI route that checks its caller first, and reads its `body` whatever its Content-Type."""

from collections.abc import Callable, Coroutine
from typing import Any, get_args

from fastapi import Request, Response
from fastapi.routing import APIRoute

from budgeted_ucb.api.json_body import read_json, validate
from budgeted_ucb.api.permits import Permit
from budgeted_ucb.api.responses import problems
from budgeted_ucb.service import errors

ALWAYS = (errors.ForbiddenError, errors.UnavailableError)
WITH_A_KEY = (errors.UnauthorizedError, errors.InvalidRequestError)
WITH_A_BODY = (errors.MalformedJsonError, errors.TooLargeError)


class Route(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        """The endpoint must take a `caller`, so that no route is left open by mistake."""
        self.permit: Permit = get_args(endpoint.__annotations__["caller"])[1].dependency
        self.body_model: Any = endpoint.__annotations__.get("body")
        shared = problems(*ALWAYS, *WITH_A_KEY, *(WITH_A_BODY if self.body_model else ()))
        options["responses"] = dict(sorted((shared | (options["responses"] or {})).items()))
        options["openapi_extra"] = {"security": [{}]}  # A service without keys asks for none.
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def with_the_body_read(request: Request) -> Response:
            await self.permit(request)
            body = validate(self.body_model, await read_json(request.scope, request.receive))
            return await handle(_ReadRequest(request, body))

        return with_the_body_read if self.body_model else handle


class _ReadRequest(Request):
    """Hands FastAPI a body that is already valid, as if it had been sent as JSON."""

    def __init__(self, request: Request, body: object) -> None:
        others = [each for each in request.scope["headers"] if each[0] != b"content-type"]
        request.scope["headers"] = [*others, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._valid_body = body

    async def body(self) -> bytes:
        return b"{}"

    async def json(self) -> object:
        return self._valid_body
