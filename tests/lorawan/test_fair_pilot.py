"""Two sets with the same links, through the real command, while each part fails in turn."""

from contextlib import closing
from random import Random
from statistics import fmean

import pytest

from budgeted_ucb.service.fleet.comparison import half_width
from budgeted_ucb_client import Client
from tests.chirpstack.servers import mosquitto
from tests.lorawan.stand_in import StandIn, up_event
from tests.support.machine import wait_until
from tests.support.service import Service

DEVICES, FRAMES, INTERVAL_S = 400, 40, 600
SERVICE_DOWN, BROKER_DOWN, GATEWAY_DOWN = range(8, 13), range(18, 22), range(27, 32)


@pytest.mark.slow
def test_identical_sets_seldom_differ(controlling, sqlite_url, tmp_path):
    random = Random(1)
    losses = {random.randbytes(8).hex(): random.uniform(0.05, 0.45) for _ in range(DEVICES)}
    with (
        closing(mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 0\n")) as broker,
        closing(StandIn()) as server,
        Service(sqlite_url) as service,
        controlling(
            *("--write", "--url", service.url, "--holdout", "0.5", "--frame-log"),
            broker=broker,
            server=server,
        ) as running,
    ):
        published = 0
        for f_cnt in range(FRAMES):
            if f_cnt == SERVICE_DOWN.start:
                service.kill()
            elif f_cnt == SERVICE_DOWN.stop:
                service.start()
            elif f_cnt == BROKER_DOWN.stop:
                broker.close()
                broker.start()
                running.wait(subscriptions=2)
            if f_cnt in BROKER_DOWN or f_cnt in GATEWAY_DOWN:
                continue
            events = [
                up_event(f_cnt, eui, at_s=f_cnt * INTERVAL_S + n * INTERVAL_S // DEVICES)
                for n, (eui, share) in enumerate(losses.items())
                if random.random() > share
            ]
            running.publish_all(events, qos=1)
            published += len(events)
            wait_until(lambda: running.output.count(" fCnt=") == published, "the uplinks")  # noqa: B023
        with Client(service.url) as client:
            ours, adr = (
                [x.heard / (x.heard + x.lost) for x in client.list_devices(cohort=cohort)]
                for cohort in ("budgeted-ucb", "adr")
            )
    assert len(ours) == len(adr) == DEVICES / 2
    # The losses next to an outage are excused with it, so both sets look a little better.
    assert 0.75 < fmean(ours) < 0.82
    pilots = [(random.sample(ours, 48), random.sample(adr, 12)) for _ in range(2000)]
    told = sum(abs(fmean(a) - fmean(b)) > half_width([a, b]) for a, b in pilots)
    assert told <= 0.05 * len(pilots)
