"""A bare HTTP/1.1 connection. httpx spends more on a request than the service does."""

import asyncio
import ssl
from dataclasses import dataclass
from functools import cached_property

import httptools
import httpx

TIMEOUT_S = 10
READ_BYTES = 1 << 16


@dataclass(frozen=True)
class Target:
    url: httpx.URL
    api_key: str | None

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        return httpx.create_ssl_context() if self.url.scheme == "https" else None


class NoAnswerError(Exception):
    pass


class Connection:
    """Opens on first use, and again after a failure."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._root = target.url.raw_path.decode().partition("?")[0].rstrip("/")
        self._headers = f"Host: {target.url.netloc.decode()}\r\nContent-Type: application/json\r\n"
        if key := (target.api_key or "").strip():
            self._headers += f"Authorization: Bearer {key}\r\n"
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def call(self, method: str, path: str, body: bytes = b"") -> tuple[int, bytes]:
        head = f"{method} {self._root}{path} HTTP/1.1\r\n{self._headers}Content-Length: {len(body)}"
        try:
            async with asyncio.timeout(TIMEOUT_S):
                return await self._exchange(head.encode() + b"\r\n\r\n" + body)
        except (OSError, httptools.HttpParserError) as error:
            self.close()
            reason = "timed out" if isinstance(error, TimeoutError) else "connection failed"
            raise NoAnswerError(reason) from error

    def close(self) -> None:
        if self._streams is not None:
            self._streams[1].close()
            self._streams = None

    async def _exchange(self, request: bytes) -> tuple[int, bytes]:
        if self._streams is None or self._streams[0].at_eof():
            self.close()
            url, tls = self._target.url, self._target.tls
            port = url.port or (443 if tls else 80)
            self._streams = await asyncio.open_connection(url.host, port, ssl=tls)
        reader, writer = self._streams
        writer.write(request)
        reply = _Reply()
        while not reply.complete:
            data = await reader.read(READ_BYTES)
            if not data:
                raise ConnectionResetError
            reply.parser.feed_data(data)
        if not reply.keep_alive:
            self.close()
        return reply.parser.get_status_code(), b"".join(reply.chunks)


class _Reply:
    def __init__(self) -> None:
        self.chunks: list[bytes] = []
        self.complete = self.keep_alive = False
        self.parser = httptools.HttpResponseParser(self)

    def on_body(self, chunk: bytes) -> None:
        self.chunks.append(chunk)

    def on_message_complete(self) -> None:
        self.complete, self.keep_alive = True, self.parser.should_keep_alive()
