"""The `/keys` routes. Nothing is retried, since a second POST would make a second key."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import httpx

from budgeted_ucb.cli.shared.errors import CommandError
from budgeted_ucb_client import ApiError
from budgeted_ucb_client.connecting import open_http

TIMEOUT_S = 10


class KeyCalls:
    def __init__(self, url: str, api_key: str | None) -> None:
        self.http = open_http(httpx.Client, url, api_key, TIMEOUT_S)

    def create(self, name: str, role: str, group: str | None) -> tuple[str, str]:
        """The key's id and its secret."""
        with self._explained():
            made = self._call("POST", "/keys", json={"name": name, "role": role, "group": group})
            return made["key_id"], made["key"]

    def all(self) -> list[dict[str, Any]]:
        with self._explained():
            page = self._call("GET", "/keys")
            keys = list(page["items"])
            while (cursor := page["next_cursor"]) is not None:
                page = self._call("GET", "/keys", params={"cursor": cursor})
                keys += page["items"]
            return keys

    def revoke(self, key_id: str) -> None:
        with self._explained():
            self._call("DELETE", f"/keys/{quote(key_id, safe='')}")

    def _call(self, method: str, path: str, **request: Any) -> Any:
        response = self.http.request(method, path, **request)
        if not response.is_success:
            raise ApiError(response.json())
        return None if response.status_code == 204 else response.json()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        base = self.http.base_url
        place = f"{base.scheme}://{base.netloc.decode()}"
        try:
            yield
        except httpx.RequestError as error:
            reason = str(error) or type(error).__name__
            raise CommandError(
                f"No answer from {place}: {reason}. Start the service, or name it with --url."
            ) from None
        except ApiError as error:
            hint = " Give an admin key with --key." if error.status == 401 else ""
            raise CommandError(f"{error}{hint}") from None
        except UnicodeEncodeError:
            raise CommandError("The name and the group must be valid text.") from None
        except (ValueError, LookupError, TypeError):
            raise CommandError(f"{place} answered, but not as the service does.") from None
