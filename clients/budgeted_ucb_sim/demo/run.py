"""A fleet that plays its past, and then keeps playing at a steady pace for someone to watch."""

import sys
import time
from collections.abc import Callable, Mapping

from budgeted_ucb_client import ApiError, Client, TransportError
from budgeted_ucb_sim.demo.members import demo_fleet
from budgeted_ucb_sim.demo.sensor import Sensor
from budgeted_ucb_sim.playing import fleet

REPORT_EVERY_S = 10
# Even a small machine plays this many a second, so no device is called silent for its slowness.
SURE_ROUNDS_A_SECOND = 100
PAST_DAYS, PILOT_DAYS = 14, 7
# A few seconds' work. A larger fleet sends less often in its past, and a huge one has none.
PAST_DECISIONS, MOST_ROUNDS_A_DAY = 4100, 12

SetClock = Callable[[float | None], None]
"""Holds the service's clock at a Unix time. None returns it to the present."""


def play_round(client: Client, sensors: Mapping[str, Sensor]) -> int:
    """Returns how many decisions were made."""
    calls = [call for name, sensor in sensors.items() if (call := sensor.next_call(name))]
    for call, decision in zip(calls, fleet.in_batches(client.decide_batch, calls), strict=True):
        sensors[call["device_id"]].radio.obey(decision.level)
    return len(calls)


def run(
    client: Client, device_count: int, rounds_a_second: float, set_clock: SetClock | None = None
) -> None:
    """Runs until interrupted. Without `set_clock`, its history starts today."""
    interval_s = max(1.0, 1 / rounds_a_second, device_count / SURE_ROUNDS_A_SECOND)
    daily = min(MOST_ROUNDS_A_DAY, PAST_DECISIONS // (PAST_DAYS * device_count)) if set_clock else 0
    sensors = demo_fleet(device_count, interval_s, pilot_from=daily * (PAST_DAYS - PILOT_DAYS))
    registrations = [sensor.radio.registration(name) for name, sensor in sensors.items()]
    now = time.time()
    if set_clock:
        set_clock(now - 86_400 * PAST_DAYS)
    fleet.register(client, registrations)
    if set_clock:
        for rounds_ago in range(PAST_DAYS * daily, 0, -1):
            set_clock(now - 86_400 * rounds_ago / daily)
            play_round(client, sensors)
        set_clock(None)
    print(f"{device_count} simulated devices are playing. Ctrl-C stops them.", flush=True)
    played, is_registered = 0, True
    reported_at = time.monotonic()
    while True:
        started_at = time.monotonic()
        try:
            if not is_registered:
                fleet.register(client, registrations)
                is_registered = True
            played += play_round(client, sensors)
        except (ApiError, TransportError) as error:
            # People restart the service and delete devices to see what happens.
            print(f"Carrying on after: {error}", file=sys.stderr)
            is_registered = False
        if started_at - reported_at >= REPORT_EVERY_S:
            print(f"{played:,} decisions so far", flush=True)
            reported_at = started_at
        time.sleep(max(0.0, started_at + 1 / rounds_a_second - time.monotonic()))
