"""`chirpstack remove-variables`: undoes what the controller wrote."""

import sys
from typing import Annotated

from budgeted_ucb.cli.chirpstack import connecting as shared
from budgeted_ucb.cli.shared.errors import CommandError, reporting


def remove_variables(
    server: Annotated[str, shared.SERVER],
    tenant: shared.Tenants = None,
    url: shared.Url = None,
    api_key: shared.ApiKey = None,
) -> None:
    """Remove our variables from every device, which hands it back to ADR.

    With --url, the devices are also retired in the service.

    Stop the controller first, or it will write them again.
    """
    with shared.needing_the_extra():
        from budgeted_ucb_client import BudgetedUcbError
        from budgeted_ucb_lorawan.chirpstack import messages, removal
        from budgeted_ucb_lorawan.chirpstack.options import ControllerError
        from budgeted_ucb_lorawan.chirpstack.server import FIRST_PLUGIN_NAME

    with reporting(ControllerError):
        network_server = shared.connect(server)
        if network_server.plugin_name() == FIRST_PLUGIN_NAME:
            print(f"Warning: {messages.FIRST_PLUGIN}", file=sys.stderr)
        done = removal.remove_variables(network_server, shared.tenant_ids(tenant))
    devices = len(done.cleared) + len(done.failures)
    print(f"Removed our variables from {done.changed:,} of {devices:,} devices.")
    if url:
        with reporting(BudgetedUcbError), shared.service_client(url, api_key) as client:
            retired = removal.retire(client, done, is_whole_server=not tenant)
        print(f"Retired {retired:,} devices in the service.")
    else:
        print("Give --url to retire them in the service, or it flags them.", file=sys.stderr)
    if failures := done.failures:
        raise CommandError(f"{len(failures):,} could not be read or changed. {failures[0]}")
