"""The options and connections that the ChirpStack commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from budgeted_ucb.cli.shared.errors import CommandError, reporting

if TYPE_CHECKING:
    from budgeted_ucb_client import Client
    from budgeted_ucb_lorawan.chirpstack.server import Server

TOKEN, PASSWORD = "BUDGETED_UCB_CHIRPSTACK_TOKEN", "BUDGETED_UCB_MQTT_PASSWORD"
DEFAULT_TAG, DEFAULT_TOPIC = "budgeted_ucb=on", "application/+/device/+/event/up"
Where = partial(Option, rich_help_panel="Connections")
Which = partial(Option, rich_help_panel="Which devices")

BROKER = Where(metavar="URL", help="The broker: mqtt:// or mqtts://.")
SERVER = Where(metavar="URL", help="ChirpStack: http:// or https://.")
Url = Annotated[str | None, Where(envvar="BUDGETED_UCB_URL", help="The service.")]
ApiKey = Annotated[
    str | None,
    Where(envvar="BUDGETED_UCB_API_KEY", help="A gateway key with a group, or an admin key."),
]
Topic = Annotated[str, Where(help="Where uplink events are published.")]
FrameLog = Annotated[
    bool, Where(help="Read the power in use from ChirpStack's frame log, or assume it.")
]
Tags = Annotated[
    list[str] | None,
    Which(metavar="KEY=VALUE", help="Selects devices. Repeatable.", show_default=DEFAULT_TAG),
]
Profiles = Annotated[
    list[str] | None,
    Which(metavar="NAME", help="Selects a device profile, by name or id. Repeatable."),
]
Tenants = Annotated[
    list[str] | None,
    Which(metavar="ID", help="Needed with a tenant's key. Repeatable.", show_default="all"),
]


def connect(url: str) -> "Server":
    from budgeted_ucb_lorawan.chirpstack.server import Server

    if not (token := os.environ.get(TOKEN, "").strip()):
        raise CommandError(f"Set {TOKEN} to an API key of ChirpStack's.")
    return Server(url, token)


def service_client(url: str, api_key: str | None) -> "Client":
    from budgeted_ucb_client import Client

    with reporting(ValueError, ImportError):
        return Client(url, api_key=api_key, retries=2)


def tag_pairs(tags: list[str] | None, profiles: list[str] | None) -> list[tuple[str, str]]:
    parts = [tag.partition("=") for tag in tags or ([] if profiles else [DEFAULT_TAG])]
    if not all(key and equals for key, equals, _ in parts):
        raise BadParameter(f"must look like {DEFAULT_TAG}", param_hint="'--tag'")
    return [(key, value) for key, _, value in parts]


def tenant_ids(tenants: list[str] | None) -> list[str]:
    from uuid import UUID

    try:
        return [str(UUID(tenant.strip())) for tenant in tenants or ()]
    except ValueError:
        raise BadParameter("must be a tenant's id, not its name", param_hint="'--tenant'") from None


@contextmanager
def needing_the_extra() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise CommandError(
            f"This command needs the `chirpstack` extra ({error}). "
            "In a clone: pip install '.[chirpstack]'"
        ) from None
