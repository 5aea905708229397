"""The controller's own port: `/healthz`, `/readyz` and `/metrics`."""

import json
import socket
import threading
import time
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from budgeted_ucb_client import BudgetedUcbError
from budgeted_ucb_lorawan.chirpstack import messages
from budgeted_ucb_lorawan.chirpstack.broker import Broker
from budgeted_ucb_lorawan.chirpstack.metrics import PARTS
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.shared import Shared

PROBE_PAUSE_S = 3
CALLER_TIMEOUT_S = 5


class Monitor:
    """It probes in the background, so that a part that hangs cannot hold up an answer."""

    def __init__(self, shared: Shared, broker: Broker) -> None:
        self._shared, self._broker = shared, broker
        self._answers = dict.fromkeys(("chirpstack", "service"), False)
        for part in PARTS:
            shared.metrics.ready.labels(part).set_function(lambda x=part: self._parts()[x])  # type: ignore[misc]

    def start_probes(self) -> None:
        for part in self._answers:
            threading.Thread(target=self._probe, args=[part], daemon=True).start()

    def listen(self, host: str, port: int) -> None:
        """Raises OSError if the address cannot be used."""
        server = _Server(host, port, self)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        shown = f"[{host}]" if ":" in host else host
        self._shared.journal.say(f"Health and metrics are at http://{shown}:{server.server_port}.")

    def reply(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path == "/metrics":
            return (
                HTTPStatus.OK,
                CONTENT_TYPE_LATEST,
                generate_latest(self._shared.metrics.registry),
            )
        body: dict[str, Any]
        if path == "/healthz":
            status, body = HTTPStatus.OK, {"status": "ok"}
        elif path == "/readyz":
            body = self._parts()
            status = HTTPStatus.OK if all(body.values()) else HTTPStatus.SERVICE_UNAVAILABLE
        else:
            status, body = HTTPStatus.NOT_FOUND, {"paths": ["/healthz", "/readyz", "/metrics"]}
        return status, "application/json", json.dumps(body).encode()

    def _parts(self) -> dict[str, bool]:
        return {"broker": self._broker.is_listening, **self._answers}

    def _probe(self, part: str) -> None:
        shared = self._shared
        while True:
            try:
                if part == "service":
                    shared.client.get_fleet()
                elif shared.server.has_first_plugin():
                    shared.journal.warn(messages.FIRST_PLUGIN, pause_s=float("inf"))
                self._answers[part] = True
            except (ControllerError, BudgetedUcbError) as error:
                self._answers[part] = False
                shared.journal.warn(f"Not ready: {error}")
            except RuntimeError:  # The client was closed, since the command is ending.
                return
            time.sleep(PROBE_PAUSE_S)


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, monitor: Monitor) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.monitor = monitor
        super().__init__((host, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = CALLER_TIMEOUT_S

    def handle(self) -> None:
        with suppress(OSError):  # The caller has gone.
            super().handle()

    def do_HEAD(self) -> None:
        self._send_head()

    def do_GET(self) -> None:
        self.wfile.write(self._send_head())

    def log_message(self, *_: Any) -> None:
        """Probes would fill the log."""

    def _send_head(self) -> bytes:
        status, content_type, body = self.server.monitor.reply(self.path.partition("?")[0])
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body
