"""The URLs of the broker and of ChirpStack."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from budgeted_ucb_lorawan.chirpstack.options import ControllerError


class Address(NamedTuple):
    host: str
    port: int
    tls: bool
    user: str | None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(url: str, whose: str, ports: Mapping[str, int]) -> Address:
    """`ports` has the plain scheme's, and then the one with TLS. No error quotes the URL."""
    plain, secure = ports
    try:
        parts = urlsplit(url)
        port = parts.port or ports[parts.scheme]
        if parts.scheme in ports and parts.hostname and parts.password is None:
            parts.hostname.encode("idna")
            user = unquote(parts.username) if parts.username else None
            return Address(parts.hostname, port, parts.scheme == secure, user)
    except (ValueError, KeyError):
        pass
    raise ControllerError(
        f"{whose} URL must look like {plain}://HOST:PORT or {secure}://HOST:PORT, "
        "and hold no password."
    )
