"""Undoes the controller's work: our variables in ChirpStack, and its devices in the service."""

from collections.abc import Sequence
from typing import NamedTuple

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack import notes
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.server import Server
from budgeted_ucb_lorawan.chirpstack.variables import OUR_VARIABLES


class Removal(NamedTuple):
    cleared: set[str]
    """The devices that now have no variable of ours."""
    changed: int
    failures: list[str]


def remove_variables(server: Server, tenant_ids: Sequence[str]) -> Removal:
    """From the devices of these tenants, or else of all. One that fails does not stop the rest."""
    euis = [eui for each in server.applications(tenant_ids) for eui in server.device_euis(each)]
    cleared, changed, failures = set(), 0, []
    for eui in euis:
        try:
            changed += server.change_variables(eui, dict.fromkeys(OUR_VARIABLES)).was_needed
            cleared.add(eui)
        except ControllerError as error:
            failures.append(f"{eui}: {error}")
            server.plugin_name()  # Gives up if ChirpStack itself is away.
    return Removal(cleared, changed, failures)


def retire(client: Client, removal: Removal, *, is_whole_server: bool) -> int:
    """Of a whole server, it also retires the controller's devices that ChirpStack no longer has."""
    takes_all = is_whole_server and not removal.failures
    euis = [
        device.device_id
        for device in client.list_devices(retired=False)
        if device.device_id in removal.cleared or (takes_all and notes.recall(device.note))
    ]
    for eui in euis:
        client.update_device(eui, retired=True, note=notes.UNDONE)
    return len(euis)
