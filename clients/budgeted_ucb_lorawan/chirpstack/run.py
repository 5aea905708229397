"""Puts the controller's parts together, and runs them until Ctrl-C."""

from contextlib import suppress
from typing import NamedTuple

from budgeted_ucb_lorawan.chirpstack import messages
from budgeted_ucb_lorawan.chirpstack.broker import Broker
from budgeted_ucb_lorawan.chirpstack.fleet import Fleet
from budgeted_ucb_lorawan.chirpstack.monitor import Monitor
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.shared import Shared

DEFAULT_MONITOR_PORT = 8001


class MonitorAddress(NamedTuple):
    host: str
    port: int | None


def run(shared: Shared, broker: Broker, address: MonitorAddress) -> None:
    if shared.pilot and _has_first_plugin(shared):
        raise ControllerError(messages.PILOT_NEEDS_NEWER_PLUGIN)
    fleet, monitor = Fleet(shared), Monitor(shared, broker)
    port = DEFAULT_MONITOR_PORT if address.port is None else address.port
    try:
        monitor.listen(address.host, port)
    except (OSError, TypeError) as error:  # The latter is for a host that cannot be encoded.
        message = f"Cannot serve health and metrics on {address.host}, port {port}: {error}."
        if address.port is not None:
            raise ControllerError(message) from None
        # Several controllers may share a machine, and only one can have the default port.
        shared.journal.warn(f"{message} Choose a port with --monitor-port.")
    monitor.start_probes()
    fleet.run(broker)


def _has_first_plugin(shared: Shared) -> bool:
    with suppress(ControllerError):  # ChirpStack may start later. Each uplink is checked too.
        return shared.server.has_first_plugin()
    return False
