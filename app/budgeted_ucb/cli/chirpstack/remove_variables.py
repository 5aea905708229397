"""`chirpstack remove-variables`: undoes what the controller wrote."""

import sys
from typing import Annotated

from typer import Option

from budgeted_ucb.cli.chirpstack.connecting import SERVER_HELP, connect, needing_the_extra
from budgeted_ucb.cli.shared.errors import CommandError, reporting


def remove_variables(
    server: Annotated[str, Option(metavar="URL", help=SERVER_HELP)],
    tenant: Annotated[
        list[str] | None,
        Option(metavar="ID", help="Needed with a tenant's key. Repeatable.", show_default="all"),
    ] = None,
) -> None:
    """Remove our variables from every device, which hands it back to ADR.

    Stop the controller first, or it will write them again.
    """
    with needing_the_extra():
        from budgeted_ucb_lorawan.chirpstack import messages, removal
        from budgeted_ucb_lorawan.chirpstack.options import ControllerError

    with reporting(ControllerError):
        network_server = connect(server)
        if network_server.has_first_plugin():
            print(f"Warning: {messages.FIRST_PLUGIN}", file=sys.stderr)
        devices, changed, failures = removal.remove_variables(network_server, tenant or [])
    print(f"Removed our variables from {changed:,} of {devices:,} devices.")
    if failures:
        raise CommandError(f"{len(failures):,} could not be read or changed. {failures[0]}")
