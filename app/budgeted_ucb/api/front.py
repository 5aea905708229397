"""The outermost layer: checks access, and turns every failure into a problem reply."""

import logging

from starlette.types import ASGIApp, Receive, Scope, Send

from budgeted_ucb.api.access import Access
from budgeted_ucb.api.responses import problem_response
from budgeted_ucb.service.errors import ServiceError

log = logging.getLogger(__name__)


class Front:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                self._access.check(scope)
            except ServiceError as refusal:
                await problem_response(refusal)(scope, receive, send)
                return
        await self._app(scope, receive, send)
