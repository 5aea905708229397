"""Who may call what: keys, and without keys the rules that keep web pages out."""

import hashlib
import hmac
from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.types import Scope

from budgeted_ucb.api import gateway_routes
from budgeted_ucb.service.errors import ForbiddenError, UnauthorizedError
from budgeted_ucb.settings import Settings, is_loopback

PUBLIC_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
PUBLIC_PREFIX = "/static/"


class Access:
    def __init__(self, settings: Settings) -> None:
        self._keyed = settings.has_keys
        self._on_loopback = is_loopback(settings.host)
        self._admin = _digests(settings.admin_keys)
        self._gateway = _digests(settings.gateway_keys)

    def check(self, scope: Scope) -> None:
        headers = dict(scope["headers"])
        path = scope["path"]
        if not self._keyed:
            self._check_site(headers.get(b"host"), headers.get(b"origin"))
        elif path not in PUBLIC_PATHS and not path.startswith(PUBLIC_PREFIX):
            self._check_key(headers.get(b"authorization", b""), path)

    def _check_key(self, authorization: bytes, path: str) -> None:
        scheme, _, key = authorization.strip().partition(b" ")
        if scheme.lower() != b"bearer":
            raise UnauthorizedError("Send your key in the header Authorization: Bearer KEY.")
        digest = hashlib.sha256(key.strip()).digest()
        is_admin, is_gateway = _among(digest, self._admin), _among(digest, self._gateway)
        if not (is_admin or is_gateway):
            raise UnauthorizedError("This key is not known. Ask the operator for a current one.")
        if not is_admin and path not in gateway_routes.ENDPOINTS:
            raise ForbiddenError(
                "A gateway key may only decide and give feedback. Use an admin key."
            )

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
    return [hashlib.sha256(key.get_secret_value().encode()).digest() for key in keys]


def _among(digest: bytes, known: list[bytes]) -> bool:
    """Compares with every key, so that the time taken says nothing."""
    return sum(hmac.compare_digest(digest, each) for each in known) > 0


@lru_cache(maxsize=64)
def _names_loopback(host: bytes) -> bool:
    try:
        return b"@" not in host and is_loopback(urlsplit(f"//{host.decode()}").hostname or "")
    except ValueError:
        return False
