"""A whole load test: register, drive, report, check, and clean up."""

import asyncio

import numpy as np

from budgeted_ucb_client import Client, DeviceItem
from budgeted_ucb_io import terminal
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.loadtest import audit, yardstick
from budgeted_ucb_sim.loadtest.connection import Target
from budgeted_ucb_sim.loadtest.driver import SCENARIO, Driver, Plan
from budgeted_ucb_sim.loadtest.loops import OneCall, TwoCalls
from budgeted_ucb_sim.playing import fleet

PERCENTILES = (50, 95, 99)
# The generator is one thread. Busier than this, it is probably what limits the rate.
SATURATED = 0.8
RATE_HELD = 0.97


def run(
    client: Client, target: Target, plan: Plan, device_count: int, idle_connections: int = 64
) -> None:
    """`idle_connections` are for the do-nothing route that the rate is compared with."""
    prefix = fleet.unique_prefix("load")
    names = [f"{prefix}-{number}" for number in range(device_count)]
    items = [DeviceItem(device_id=name, levels=SCENARIO.levels) for name in names]
    driver = (TwoCalls if plan.two_calls else OneCall)(target, plan, names)
    with fleet.registered(client, items, lambda: asyncio.run(audit.remove(target, names))):
        driver.prepare(client)
        with terminal.progress_bar(plan.seconds, "Loading") as advance:
            asyncio.run(driver.run(advance))
        idle_rate = None
        if plan.rate is None:
            idle_rate = asyncio.run(
                yardstick.calls_a_second(target, idle_connections, plan.seconds)
            )
        _report(driver, device_count, idle_rate)
        faults = asyncio.run(audit.mismatches(target, driver, prefix, names))
    if faults:
        raise InputError(f"The counters differ in {len(faults):,} places. {faults[0]}")
    totals = ", ".join(f"{counts.total():,} {name}" for name, counts in driver.acknowledged.items())
    print(f"The service's counters match: {totals}. The devices are removed.")
    if unsure := driver.in_doubt.total():
        raise InputError(f"{unsure:,} calls were never accepted, and may have been stored.")


def _report(driver: Driver, device_count: int, idle_rate: float | None) -> None:
    plan = driver.plan
    rate = driver.acknowledged["feedbacks"].total() / driver.elapsed_s
    style = "single calls" if plan.batch == 1 else f"batches of {plan.batch}"
    loop = "two calls" if plan.two_calls else "one call"
    ratio = f", {rate / idle_rate:.2f}× the rate of GET {yardstick.PATH}" if idle_rate else ""
    terminal.print_table(
        f"{rate:,.0f} rounds a second{ratio}: {device_count:,} devices, "
        f"{plan.connections} connections, {style}, {loop} a round, {driver.elapsed_s:.1f} s",
        ("call", "count", *(f"p{percentile} ms" for percentile in PERCENTILES)),
        [
            (
                call,
                f"{len(times):,}",
                *(f"{t * 1000:.1f}" for t in np.percentile(times, PERCENTILES)),
            )
            for call, times in driver.latencies_s.items()
            if times
        ],
    )
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in driver.errors.most_common())
    print(f"\nErrors: {driver.errors.total():,}" + (f" ({kinds})" if kinds else ""))
    if plan.rate is not None and rate < RATE_HELD * plan.rate:
        print(f"The rate of {plan.rate:g} was not held. Times count from when each call was due.")
    busy = driver.processor_s / driver.elapsed_s
    verdict = "so it may be the bottleneck: run several" if busy > SATURATED else "so it kept up"
    print(f"The generator used {busy:.0%} of one core, {verdict}.")
