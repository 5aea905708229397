"""Who may call what: keys, and without keys the rules that keep web pages out."""

import hmac
import logging
from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.types import Scope

from budgeted_ucb.api import rights
from budgeted_ucb.service.errors import ForbiddenError, UnauthorizedError
from budgeted_ucb.service.keys.keyring import Keyring, digest_of
from budgeted_ucb.service.keys.manage import KEY_PREFIX
from budgeted_ucb.settings import Settings, is_loopback
from budgeted_ucb.storage.keys import Grant

PUBLIC_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
PUBLIC_PREFIX = "/static/"
GATEWAY = Grant("gateway")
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
        self._admin = _digests(settings.admin_keys)
        self._gateway = _digests(settings.gateway_keys)

    def warn_of_stored_keys(self) -> None:
        if self._keyring.ever_held_keys and self._open:
            log.warning("The database holds keys, but with --no-auth none is asked for.")
        elif self._keyring.ever_held_keys and not self._keyed:
            log.warning(ONLY_STORED_KEYS)

    async def check(self, scope: Scope) -> str | None:
        """Returns the group that the caller is confined to, if any."""
        headers = dict(scope["headers"])
        path = scope["path"]
        public = path in PUBLIC_PATHS or path.startswith(PUBLIC_PREFIX)
        if not self._keyed:
            if self._keyring.ever_held_keys is None and not (self._open or public):
                await self._keyring.catch_up()
            # Stored keys hold on their own, so that a lost variable opens nothing.
            if self._open or not self._keyring.ever_held_keys:
                self._check_site(headers.get(b"host"), headers.get(b"origin"))
                return None
        if public:
            return None
        grant = await self._grant(headers.get(b"authorization", b""))
        rights.check(grant, scope["method"], path)
        return grant.group

    async def _grant(self, authorization: bytes) -> Grant:
        scheme, _, key = authorization.strip().partition(b" ")
        if scheme.lower() != b"bearer":
            raise self._unauthorized("Send your key in the header Authorization: Bearer KEY.")
        key = key.strip()
        digest = digest_of(key)
        is_admin, is_gateway = _among(digest, self._admin), _among(digest, self._gateway)
        if is_admin or is_gateway:
            return rights.ADMIN if is_admin else GATEWAY
        grant = self._keyring.find(digest)
        if grant is None and key.startswith(KEY_PREFIX.encode()):
            await self._keyring.catch_up()  # Another replica may have made it a moment ago.
            grant = self._keyring.find(digest)
        if grant is None:
            raise self._unauthorized("This key is not known. Ask the operator for a current one.")
        return grant

    def _unauthorized(self, detail: str) -> UnauthorizedError:
        return UnauthorizedError(detail if self._keyed else f"{detail} {ONLY_STORED_KEYS}")

    def _check_site(self, host: bytes | None, origin: bytes | None) -> None:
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


def _digests(keys: Iterable[SecretStr]) -> list[bytes]:
    """Digests are all one length, so comparing them does not reveal a key's."""
    return [digest_of(key.get_secret_value().encode()) for key in keys]


def _among(digest: bytes, known: list[bytes]) -> bool:
    """Compares with every key, so that the time taken says nothing."""
    return sum(hmac.compare_digest(digest, each) for each in known) > 0


@lru_cache(maxsize=64)
def _names_loopback(host: bytes) -> bool:
    try:
        return b"@" not in host and is_loopback(urlsplit(f"//{host.decode()}").hostname or "")
    except ValueError:
        return False
