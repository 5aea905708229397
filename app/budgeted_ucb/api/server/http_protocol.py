"""HTTP/1.1 that joins its writes, and declines offers of another protocol (RFC 9110 §7.8).

Java's HttpClient and `curl --http2` offer h2c on plain http. httptools takes all that follows such
a request's head for the new protocol, and so drops the body. Here that head is parsed again without
its offer. Other requests are parsed once.

No option of uvicorn 0.58 does this. Its h11 and zttp keep the body, but they refuse a request
that has no Host, as small clients send, and write a reply's head and body apart.
"""

import asyncio
from contextlib import suppress
from typing import cast

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from budgeted_ucb.api.server.joined_writes import JoinedWrites

INVALID = "Invalid HTTP request received."


class HttpProtocol(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._writes = JoinedWrites(transport)
        self.transport = cast(asyncio.Transport, self._writes)

    def eof_received(self) -> None:
        self._writes.flush()  # The event loop closes the real transport next.
        super().eof_received()

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        unread: bytes | memoryview = data
        try:
            while unread:
                try:
                    self.parser.feed_data(unread)
                    return
                except HttpParserUpgrade as offer:
                    unread = memoryview(unread)[offer.args[0] :]
                self._decline()
        except HttpParserError:
            self.logger.warning(INVALID)
            self.send_400_response(INVALID)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _decline(self) -> None:
        method, version = self.parser.get_method(), self.parser.get_http_version()
        if method == b"CONNECT":  # A demand for a tunnel, with no offer to leave out.
            raise HttpParserError
        lines = [b"%s %s HTTP/%s" % (method, self.url, version.encode())]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        # After `Connection: close` the old parser would read no more. This one is set as uvicorn's.
        self.parser = HttpRequestParser(self)
        with suppress(AttributeError):  # Before httptools 0.6.3.
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
        self.parser.feed_data(b"\r\n".join(lines) + b"\r\n\r\n")
