"""A mixed fleet that keeps playing at a steady pace, for someone to watch."""

import sys
import time
from collections.abc import Mapping

from budgeted_ucb_client import ApiError, Client, TransportError
from budgeted_ucb_sim.demo.members import Member, demo_fleet
from budgeted_ucb_sim.playing import fleet, uplinks
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.uplink.radio import UplinkRadio

REPORT_EVERY_S = 10
# Even a small machine plays this many a second, so no device is called silent for its slowness.
SURE_ROUNDS_A_SECOND = 100


def play_round(client: Client, members: Mapping[str, Member]) -> None:
    for member in members.values():
        if member.finished:
            member.start_again()
    fleet.play_round(client, {n: m for n, m in members.items() if isinstance(m, SimulatedDevice)})
    uplinks.play_round(client, {n: m for n, m in members.items() if isinstance(m, UplinkRadio)})


def run(client: Client, device_count: int, rounds_a_second: float) -> None:
    """Runs until interrupted."""
    interval_s = max(1.0, 1 / rounds_a_second, device_count / SURE_ROUNDS_A_SECOND)
    devices = demo_fleet(device_count, interval_s)
    registrations = [device.registration(name) for name, device in devices.items()]
    fleet.register(client, registrations)
    print(f"{device_count} simulated devices are playing. Ctrl-C stops them.", flush=True)
    played, is_registered = 0, True
    reported_at = time.monotonic()
    while True:
        started_at = time.monotonic()
        try:
            if not is_registered:
                fleet.register(client, registrations)
                is_registered = True
            play_round(client, devices)
            played += len(devices)
        except (ApiError, TransportError) as error:
            # People restart the service and delete devices to see what happens.
            print(f"Carrying on after: {error}", file=sys.stderr)
            is_registered = False
        if started_at - reported_at >= REPORT_EVERY_S:
            print(f"{played:,} decisions so far", flush=True)
            reported_at = started_at
        time.sleep(max(0.0, started_at + 1 / rounds_a_second - time.monotonic()))
