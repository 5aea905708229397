"""Starts the service: settings, socket, database and web server, each failing with a clear line."""

import errno
import gc
import logging
import os
import signal
import socket
from contextlib import closing
from typing import Any

import uvicorn
from pydantic import ValidationError

from budgeted_ucb.api.app import create_app
from budgeted_ucb.api.server import logs
from budgeted_ucb.api.server.http_protocol import HttpProtocol
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.settings import ENV_PREFIX, Settings, is_loopback
from budgeted_ucb.storage.database import Database

# Longer than clients (5 s) and proxies (60 s) keep an idle connection, so that they close first.
KEEP_ALIVE_S = 75
SHUTDOWN_S = 15
BACKLOG = 2048
# A group's objects die with its commit. With Python's default of 700 they would be scanned
# several times before that.
ALLOCATIONS_BETWEEN_COLLECTIONS = 150_000

log = logging.getLogger(__name__)


class StartError(Exception):
    """Its message is written for the operator."""


def load_settings(**options: Any) -> Settings:
    """Options that were given override the environment."""
    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        fault = error.errors(include_input=False)[0]
        name = str(fault["loc"][0])
        given = options.get(name) is not None
        source = f"--{name.replace('_', '-')}" if given else ENV_PREFIX + name.upper()
        raise StartError(f"{source}: {fault['msg'].removeprefix('Value error, ')}.") from None


def serve(settings: Settings, clock: Clock | None = None) -> None:
    if not (settings.has_keys or settings.no_auth or is_loopback(settings.host)):
        raise StartError(
            f"Anyone who can reach {settings.host} could drive the service. "
            f"Set {ENV_PREFIX}ADMIN_KEYS, or pass --no-auth."
        )
    logs.configure(settings)
    with closing(Database(settings.database_url.get_secret_value())) as database:
        database.migrate()
        config = uvicorn.Config(
            create_app(settings, database, clock),
            lifespan="on",
            http=HttpProtocol,
            ws="none",
            log_config=None,
            access_log=settings.log_level in ("debug", "info"),
            proxy_headers=False,
            server_header=False,
            backlog=BACKLOG,
            timeout_keep_alive=KEEP_ALIVE_S,
            timeout_graceful_shutdown=SHUTDOWN_S,
        )
        config.load()
        gc.collect()
        gc.freeze()  # What the imports built lives for ever, so no pause need include it.
        gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
        server = uvicorn.Server(config)
        # uvicorn raises the signal again once it has stopped; this makes that a clean exit.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        with _listen(settings.host, settings.port) as listener:
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            log.info(
                "Listening on http://%s:%d with %s", host, listener.getsockname()[1], database.name
            )
            server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=BACKLOG)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        if number == errno.EADDRINUSE:
            raise StartError(
                f"Port {port} is in use on {host}. Stop what holds it, or pick another with --port."
            ) from None
        reason = os.strerror(number) if number > 0 else "the name is not known"
        raise StartError(f"Cannot listen on {host}:{port}: {reason}.") from None
