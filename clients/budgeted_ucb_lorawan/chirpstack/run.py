"""Puts the controller's parts together, and runs them until Ctrl-C."""

import asyncio
import gc
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from budgeted_ucb_client import BudgetedUcbError
from budgeted_ucb_lorawan.chirpstack import messages
from budgeted_ucb_lorawan.chirpstack.broker import Broker
from budgeted_ucb_lorawan.chirpstack.fleet import Fleet
from budgeted_ucb_lorawan.chirpstack.health import Fault
from budgeted_ucb_lorawan.chirpstack.monitor import Monitor
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.server import FIRST_PLUGIN_NAME
from budgeted_ucb_lorawan.chirpstack.shared import Shared

DEFAULT_MONITOR_PORT = 8001
PROBE_PAUSE_S, PROFILE_PAUSE_S = 3, 10
# With Python's default of 700, a batch's objects would be scanned several times as they wait.
ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000


def run(shared: Shared, broker: Broker, monitor_host: str, monitor_port: int | None) -> None:
    """This thread reads the broker, and another runs the event loop."""
    if shared.options.holdout:
        with suppress(ControllerError):  # If ChirpStack starts later, each uplink is checked.
            shared.profiles.refresh_plugin()
        if shared.profiles.plugin_name == FIRST_PLUGIN_NAME:
            raise ControllerError(messages.PILOT_NEEDS_NEWER_PLUGIN)
    _listen_for_monitoring(shared, monitor_host, monitor_port)
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    runner, stopping, stopped = asyncio.Runner(), asyncio.Event(), threading.Event()
    fleet = Fleet(shared, loop := runner.get_loop())

    async def work() -> None:
        jobs = fleet.dispatch(), fleet.sweep(), stopping.wait()
        done, _ = await asyncio.wait([*map(loop.create_task, jobs)], return_when="FIRST_COMPLETED")
        if not stopping.is_set():  # A defect must end the process, and not leave it looking well.
            broker.stop()
            done.pop().result()

    def run_loop() -> None:
        with runner:
            runner.run(work())

    def repeat(task: Callable[[], None], pause_s: float) -> None:
        # These two are what a call raises once the command has closed its connections.
        with suppress(RuntimeError, ValueError):
            task()
            while not stopped.wait(pause_s):
                task()

    for task, pause_s in (
        (partial(_probe_chirpstack, shared), PROBE_PAUSE_S),
        (partial(_probe_service, shared), PROBE_PAUSE_S),
        (shared.profiles.refresh, PROFILE_PAUSE_S),
    ):
        threading.Thread(target=repeat, args=(task, pause_s), daemon=True).start()
    (worker := threading.Thread(target=run_loop)).start()
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run_coroutine_threadsafe(shared.roster.load(), loop).result()
            shared.server.watch(fleet.interrupted)
            broker.listen(fleet.receive, fleet.interrupted)
            raise ControllerError("The controller has stopped because of the defect above.")
    finally:
        stopped.set()
        with suppress(RuntimeError):  # It has ended by itself.
            loop.call_soon_threadsafe(stopping.set)
        worker.join()
        shared.server.close()
    fleet.summarise()


def _listen_for_monitoring(shared: Shared, host: str, given_port: int | None) -> None:
    port = DEFAULT_MONITOR_PORT if given_port is None else given_port
    try:
        Monitor(shared, host, port)
    except (OSError, TypeError) as error:  # The latter is for a host that cannot be encoded.
        message = f"Cannot serve health and metrics on {host}, port {port}: {error}."
        if given_port is not None:
            raise ControllerError(message) from None
        # Several controllers may share a machine, and only one can have the default port.
        shared.journal.warn(f"{message} Choose a port with --monitor-port.")


def _probe_chirpstack(shared: Shared) -> None:
    try:
        shared.profiles.refresh_plugin()
    except ControllerError as error:
        shared.health.fail(Fault.CHIRPSTACK, str(error))
        return
    if shared.profiles.plugin_name is None and shared.options.write:
        shared.health.fail(Fault.PLUGIN, messages.NO_PLUGIN)
    else:
        shared.health.clear(Fault.PLUGIN)
    shared.health.clear(Fault.CHIRPSTACK)
    if shared.profiles.plugin_name == FIRST_PLUGIN_NAME:
        shared.journal.warn(messages.FIRST_PLUGIN, pause_s=math.inf)


def _probe_service(shared: Shared) -> None:
    try:
        shared.client.get_fleet()
    except BudgetedUcbError as error:
        shared.health.fail(Fault.SERVICE, messages.no_service(error))
        return
    if not shared.service.refuses_writes:
        shared.health.clear(Fault.SERVICE)
