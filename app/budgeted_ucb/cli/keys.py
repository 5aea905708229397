"""`keys create`, `keys list` and `keys revoke`, which call a running service."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from budgeted_ucb.cli.shared.errors import CommandError, reporting

if TYPE_CHECKING:
    from budgeted_ucb.cli.shared.key_calls import KeyCalls

app = Typer(help="Create, list and revoke a running service's keys.", no_args_is_help=True)

COLUMNS = ("key_id", "role", "group", "name")

Url = Annotated[
    str | None,
    Option(
        envvar="BUDGETED_UCB_URL",
        help="The service to call.",
        show_default="the one at BUDGETED_UCB_HOST and BUDGETED_UCB_PORT",
    ),
]
AdminKey = Annotated[
    str | None,
    Option(
        "--api-key",
        "--key",
        envvar="BUDGETED_UCB_API_KEY",
        help="An admin key.",
        show_default="the first of BUDGETED_UCB_ADMIN_KEYS",
    ),
]


class Role(StrEnum):
    admin = "admin"
    viewer = "viewer"
    gateway = "gateway"


@app.command()
def create(
    name: Annotated[str, Argument(help="What the key is for.")],
    role: Annotated[Role, Option(help="What it may do.")] = Role.gateway,
    group: Annotated[str | None, Option(help="Confine a gateway key to this group.")] = None,
    url: Url = None,
    api_key: AdminKey = None,
) -> None:
    """Make a key. Its secret, and nothing else, goes to standard output."""
    with _calling(url, api_key) as calls:
        key_id, secret = calls.create(name, role, group)
    print(f"Created the {role} key {key_id}. Its secret is shown only this once.", file=sys.stderr)
    print(secret)


@app.command("list")
def list_keys(url: Url = None, api_key: AdminKey = None) -> None:
    """Show every stored key, without its secret."""
    with _calling(url, api_key) as calls:
        rows = [COLUMNS, *([str(key[name] or "-") for name in COLUMNS] for key in calls.all())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@app.command()
def revoke(
    key_id: Annotated[str, Argument(help="As `keys list` shows it.")],
    url: Url = None,
    api_key: AdminKey = None,
) -> None:
    """Revoke a key. Every replica refuses it within 5 s."""
    with _calling(url, api_key) as calls:
        # A secret given by mistake must not travel in a path, which proxies log.
        if key_id not in (str(key["key_id"]) for key in calls.all()):
            raise CommandError("No stored key has that id. `budgeted-ucb keys list` shows them.")
        calls.revoke(key_id)
    print(f"Revoked the key {key_id}.")


@contextmanager
def _calling(url: str | None, api_key: str | None) -> Iterator["KeyCalls"]:
    from budgeted_ucb.api.server.run import load_settings
    from budgeted_ucb.cli.shared.key_calls import KeyCalls

    if url is None or api_key is None:
        settings = load_settings()
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        url = url or f"http://{f'[{host}]' if ':' in host else host}:{settings.port}"
        api_key = api_key or next((key.get_secret_value() for key in settings.admin_keys), None)
    with reporting(ValueError, ImportError):  # A SOCKS proxy needs a package, which httpx names.
        calls = KeyCalls(url, api_key)
    with calls.http:
        yield calls
