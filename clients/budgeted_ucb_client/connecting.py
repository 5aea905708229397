"""Sets up httpx: the address, the key, and whether the environment's proxy applies."""

import socket
from ipaddress import IPv4Address, ip_address
from typing import TypeVar

import httpx

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)

DEFAULT_URL = "http://127.0.0.1:8000"


def open_http(kind: type[Http], url: str, api_key: str | None, timeout_s: float) -> Http:
    base_url, headers = _parsed(url), _headers(api_key)
    # Given a transport, httpx reads no proxy variable. `trust_env=False` would also make it
    # ignore SSL_CERT_FILE.
    direct = httpx.HTTPTransport if kind is httpx.Client else httpx.AsyncHTTPTransport
    transport = direct() if is_this_machine(base_url.host) else None
    try:
        return kind(base_url=base_url, headers=headers, timeout=timeout_s, transport=transport)  # type: ignore[arg-type]
    except (httpx.InvalidURL, ValueError):  # Their messages may quote the proxy's password.
        raise ValueError(
            "One of http_proxy, https_proxy, all_proxy and no_proxy is not valid. "
            "A proxy must look like http://HOST:PORT, and no_proxy must list hosts."
        ) from None


def is_this_machine(host: str) -> bool:
    """A proxy would take such a host for itself."""
    name = host.lower().removesuffix(".")
    if name == "localhost" or name.endswith(".localhost"):
        return True
    try:
        # inet_aton also reads short forms, such as 127.1.
        address = ip_address(name) if ":" in name else IPv4Address(socket.inet_aton(name))
    except (OSError, ValueError):
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _parsed(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or (parsed.port or 0) > 65535:
        raise ValueError(f"The service's URL must look like {DEFAULT_URL}.")
    return parsed


def _headers(api_key: str | None) -> dict[str, str]:
    headers = {"Content-Type": "application/json"}
    if key := (api_key or "").strip():
        if not (key.isascii() and key.isprintable()):
            raise ValueError("The API key must be printable ASCII.")
        headers["Authorization"] = f"Bearer {key}"
    return headers
