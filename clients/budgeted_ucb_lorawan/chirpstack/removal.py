"""Removes our variables from ChirpStack's devices."""

from collections.abc import Sequence
from typing import NamedTuple

from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.server import Server
from budgeted_ucb_lorawan.chirpstack.variables import OUR_VARIABLES


class Removal(NamedTuple):
    devices: int
    changed: int
    failures: list[str]


def remove_variables(server: Server, tenant_ids: Sequence[str]) -> Removal:
    """From the devices of these tenants, or else of all. One that fails does not stop the rest."""
    server.plugin_name()  # Tells a wrong key from one that belongs to a tenant.
    try:
        tenant_ids = tenant_ids or server.tenant_ids()
    except ControllerError as error:
        raise ControllerError(f"{error} A tenant's key needs --tenant with its id.") from None
    euis = [eui for tenant_id in tenant_ids for eui in server.device_euis(tenant_id)]
    changed, failures = 0, []
    for eui in euis:
        try:
            changed += server.change_variables(eui, dict.fromkeys(OUR_VARIABLES))
        except ControllerError as error:
            failures.append(f"{eui}: {error}")
            server.plugin_name()  # Gives up if ChirpStack itself is away.
    return Removal(len(euis), changed, failures)
