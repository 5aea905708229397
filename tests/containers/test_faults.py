"""The compose file's fleet under load, through one fault after another. FAULTS says how many."""

import math
import os
import time
from collections import defaultdict
from itertools import cycle, islice
from statistics import median

import pytest

from tests.containers.faults import FAULTS
from tests.containers.stack import REPLICAS
from tests.support.api import metrics, ok
from tests.support.crowd import Crowd
from tests.support.machine import wait_until

pytestmark = pytest.mark.containers

LIGHT_LOAD = {"batch_sizes": (1, 1, 1, 5), "pause_s": 0.1, "most_rounds": math.inf}


def wait_for_both_replicas(http):
    """Until each has decided again. A replica is known by when its process started."""
    counts = defaultdict(set)

    def both_have_decided():
        time.sleep(0.1)
        if http.get("/readyz").is_success:
            samples = metrics(http)
            decided = sum(n for name, n in samples.items() if name.startswith("decisions_total"))
            counts[samples["process_start_time_seconds"]].add(decided)
        return sum(len(seen) > 1 for seen in counts.values()) == len(REPLICAS)

    wait_until(both_have_decided, "both replicas to serve")


def test_nothing_acknowledged_is_lost_or_doubled(stack):
    count = int(os.environ.get("FAULTS") or len(FAULTS))
    earlier = ok(stack.http.get("/fleet"))["decisions"]
    seconds = defaultdict(list)
    with Crowd(stack, api_key=stack.key, **LIGHT_LOAD) as crowd:
        crowd.let_play(40)
        plan = islice(zip(cycle(FAULTS), cycle(REPLICAS)), count)
        for number, (fault, replica) in enumerate(plan, 1):
            began = time.monotonic()
            with fault(stack, crowd, replica):
                crowd.let_play(40)
            wait_for_both_replicas(stack.http)
            seconds[fault.__name__].append(took := time.monotonic() - began)
            print(f"{number}/{count} {fault.__name__}: {took:.1f} s", flush=True)
    crowd.assert_stored_exactly(stack.http, earlier)
    assert "Traceback" not in stack.compose("logs", *REPLICAS)

    stack.compose("down")
    stack.up()
    crowd.assert_stored_exactly(stack.http, earlier)

    print(f"{count} faults, {len(crowd.played):,} rounds, {len(crowd.failures):,} failed tries.")
    print("From a fault's start until both replicas served again:")
    for name, times in seconds.items():
        print(f"  {name}: median {median(times):.1f} s, longest {max(times):.1f} s")
