"""Who may call a route. Each route names one of these as the type of its `caller`."""

from typing import Annotated

from fastapi import Request, Security
from fastapi.security import HTTPBearer

from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import ForbiddenError

# By a key's role, and whether it has a group.
ADMIN, VIEWER = ("admin", False), ("viewer", False)
GATEWAY, GROUP = ("gateway", False), ("gateway", True)
LIMITS = {
    VIEWER: "A viewer key may only read devices, the fleet and metrics.",
    GATEWAY: "A gateway key may only decide and give feedback.",
    GROUP: "A group's key may only decide for, give feedback on, read, register and update its "
    "group's devices.",
}
ABOUT_KEYS = (
    "An admin key may do everything; a viewer key every GET but `/keys`; a gateway key may decide "
    "and give feedback. One with a group sees only that group's devices, and may also read, "
    "register and update them. A service that has no keys asks for none."
)


class Permit(HTTPBearer):
    """Lets in admins, and these kinds of key."""

    def __init__(self, *kinds: tuple[str, bool]) -> None:
        super().__init__(scheme_name="key", description=ABOUT_KEYS)
        self._kinds = {ADMIN, *kinds}

    def check(self, caller: Caller) -> Caller:
        if (kind := (caller.role, caller.group is not None)) not in self._kinds:
            limit = LIMITS.get(kind, "This key has a role that this release does not know.")
            raise ForbiddenError(f"{limit} Use an admin key.")
        return caller

    async def __call__(self, request: Request) -> Caller:  # type: ignore[override]
        return self.check(await request.app.state.access.caller(request.scope))


Admin = Annotated[Caller, Security(Permit())]
Viewer = Annotated[Caller, Security(Permit(VIEWER))]
ViewerOrGroup = Annotated[Caller, Security(Permit(VIEWER, GROUP))]
GroupGateway = Annotated[Caller, Security(Permit(GROUP))]
Gateway = Annotated[Caller, Security(Permit(GATEWAY, GROUP))]
