"""What the commands that call ChirpStack share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from budgeted_ucb.cli.shared.errors import CommandError

if TYPE_CHECKING:
    from budgeted_ucb_lorawan.chirpstack.server import Server

TOKEN = "BUDGETED_UCB_CHIRPSTACK_TOKEN"
SERVER_HELP = "ChirpStack: http:// or https://."


def connect(url: str) -> "Server":
    from budgeted_ucb_lorawan.chirpstack.server import Server

    if not (token := os.environ.get(TOKEN, "").strip()):
        raise CommandError(f"Set {TOKEN} to an API key of ChirpStack's.")
    return Server(url, token)


@contextmanager
def needing_the_extra() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise CommandError(
            f"This command needs the `chirpstack` extra ({error}). "
            "In a clone: pip install '.[chirpstack]'"
        ) from None
