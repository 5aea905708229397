"""The controller's own port: `/healthz`, `/readyz` and `/metrics`."""

import json
import socket
import threading
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from budgeted_ucb_lorawan.chirpstack.health import PARTS
from budgeted_ucb_lorawan.chirpstack.shared import Shared

CALLER_TIMEOUT_S = 5


class Monitor(ThreadingHTTPServer):
    def __init__(self, shared: Shared, host: str, port: int) -> None:
        """It serves from now on. Raises OSError if the address cannot be used."""
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._health, self._registry = shared.health, shared.metrics.registry
        for part in PARTS:
            shared.metrics.ready.labels(part).set_function(partial(shared.health.is_ready, part))
        super().__init__((host, port), _Handler)
        threading.Thread(target=self.serve_forever, daemon=True).start()
        shown = f"[{host}]" if ":" in host else host
        shared.journal.say(f"Health and metrics are at http://{shown}:{self.server_port}.")

    def reply(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(self._registry)
        body: dict[str, Any]
        if path == "/healthz":
            status, body = HTTPStatus.OK, {"status": "ok"}
        elif path == "/readyz":
            status, body = HTTPStatus.OK, {x: self._health.is_ready(x) for x in PARTS}
            if faults := list(self._health.faults.values()):
                status, body["faults"] = HTTPStatus.SERVICE_UNAVAILABLE, faults
        else:
            status, body = HTTPStatus.NOT_FOUND, {"paths": ["/healthz", "/readyz", "/metrics"]}
        return status, "application/json", json.dumps(body).encode()


class _Handler(BaseHTTPRequestHandler):
    server: Monitor
    timeout = CALLER_TIMEOUT_S

    def handle(self) -> None:
        with suppress(OSError):  # The caller has gone.
            super().handle()

    def do_GET(self) -> None:
        status, content_type, body = self.server.reply(self.path.partition("?")[0])
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def do_HEAD(self) -> None:
        self.do_GET()

    def log_message(self, *_: Any) -> None:
        """Probes would fill the log."""
