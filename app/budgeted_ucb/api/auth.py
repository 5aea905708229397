"""Finds who is calling, by their key. Without keys, it keeps other sites' pages out."""

import hmac
import logging
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.types import Scope

from budgeted_ucb.service.caller import ANYONE, Caller
from budgeted_ucb.service.errors import ForbiddenError, UnauthorizedError
from budgeted_ucb.service.keys.keyring import Keyring, digest_of
from budgeted_ucb.service.keys.manage import KEY_PREFIX
from budgeted_ucb.settings import Settings, is_loopback

ONLY_STORED_KEYS = (
    "The environment holds no key, but keys were made in this database, so calls need one. "
    "Set BUDGETED_UCB_ADMIN_KEYS, or start with --no-auth to ask for none."
)

log = logging.getLogger(__name__)


class Access:
    def __init__(self, settings: Settings, keyring: Keyring) -> None:
        self._keyring = keyring
        self._keyed = settings.has_keys
        self._open = settings.no_auth and not settings.has_keys
        self._on_loopback = is_loopback(settings.host)
        self._in_environment = {
            (digest := digest_of(key.get_secret_value().encode())): Caller.holding(
                digest, role, None
            )
            for role, keys in (("gateway", settings.gateway_keys), ("admin", settings.admin_keys))
            for key in keys
        }

    def warn_of_stored_keys(self) -> None:
        if self._keyring.ever_held_keys and self._open:
            log.warning("The database holds keys, but with --no-auth none is asked for.")
        elif self._keyring.ever_held_keys and not self._keyed:
            log.warning(ONLY_STORED_KEYS)

    @property
    def _asks_for_no_key(self) -> bool:
        """Stored keys hold on their own, so that a lost variable opens nothing."""
        return self._open or not (self._keyed or self._keyring.ever_held_keys)

    async def caller(self, scope: Scope) -> Caller:
        if self._asks_for_no_key and not self._open and self._keyring.ever_held_keys is None:
            await self._keyring.catch_up()
        if self._asks_for_no_key:
            return ANYONE
        scheme, _, key = dict(scope["headers"]).get(b"authorization", b"").strip().partition(b" ")
        if scheme.lower() != b"bearer":
            raise self._unauthorized("Send your key in the header Authorization: Bearer KEY.")
        digest = digest_of(key := key.strip())
        # Every digest is compared, and all are one length, so the time taken says nothing.
        known = self._in_environment.items()
        if matches := [caller for each, caller in known if hmac.compare_digest(digest, each)]:
            return matches[0]
        if self._keyring.find(digest) is None and key.startswith(KEY_PREFIX.encode()):
            await self._keyring.catch_up()  # Another replica may have made it a moment ago.
        if (caller := self._keyring.find(digest)) is None:
            raise self._unauthorized("This key is not known. Ask the operator for a current one.")
        return caller

    def _unauthorized(self, detail: str) -> UnauthorizedError:
        return UnauthorizedError(detail if self._keyed else f"{detail} {ONLY_STORED_KEYS}")

    def check_site(self, scope: Scope) -> None:
        if not self._asks_for_no_key:
            return
        headers = dict(scope["headers"])
        host, origin = headers.get(b"host"), headers.get(b"origin")
        # A browser always sends Host, so a small client that omits it is not a web page.
        if self._on_loopback and host is not None and not _names_loopback(host):
            raise ForbiddenError(
                "Without keys, the service answers only to localhost or a loopback address. "
                "Use one of those, or set BUDGETED_UCB_ADMIN_KEYS."
            )
        if origin is not None and origin.lower().partition(b"://")[2] != (host or b"?").lower():
            raise ForbiddenError(
                "Without keys, the service refuses requests from other sites' pages. "
                "Send no Origin header, have any proxy pass Host on unchanged, "
                "or set BUDGETED_UCB_ADMIN_KEYS."
            )


@lru_cache(maxsize=64)
def _names_loopback(host: bytes) -> bool:
    try:
        return b"@" not in host and is_loopback(urlsplit(f"//{host.decode()}").hostname or "")
    except ValueError:
        return False
