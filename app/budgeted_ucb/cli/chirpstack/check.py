"""`chirpstack check`: tries what the controller needs."""

import logging
import os
from collections.abc import Iterator
from typing import Annotated

from budgeted_ucb.cli.chirpstack import connecting as shared
from budgeted_ucb.cli.shared.errors import CommandError, reporting


def check(
    mqtt: Annotated[str, shared.BROKER],
    server: Annotated[str, shared.SERVER],
    url: shared.Url = None,
    api_key: shared.ApiKey = None,
    topic: shared.Topic = shared.DEFAULT_TOPIC,
    frame_log: shared.FrameLog = True,
    tag: shared.Tags = None,
    profile: shared.Profiles = None,
    tenant: shared.Tenants = None,
) -> None:
    """Try all that the controller needs, and say what to mend. It changes nothing."""
    with shared.needing_the_extra():
        from budgeted_ucb_lorawan.chirpstack import check as checks
        from budgeted_ucb_lorawan.chirpstack.broker import Broker
        from budgeted_ucb_lorawan.chirpstack.health import Health
        from budgeted_ucb_lorawan.chirpstack.journal import LOGGER, Journal
        from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
        from budgeted_ucb_lorawan.chirpstack.server import Record

    LOGGER.addHandler(logging.NullHandler())  # The findings say all that it would.
    options = Options(
        tags=shared.tag_pairs(tag, profile),
        profiles=profile or [],
        tenant_ids=shared.tenant_ids(tenant),
        frame_log=frame_log,
    )

    def findings() -> Iterator[checks.Finding]:
        health, selected = Health(Journal()), list[Record]()
        broker = Broker(mqtt, os.environ.get(shared.PASSWORD), topic, health)
        yield from checks.check_chirpstack(shared.connect(server), options, selected)
        yield checks.check_broker(broker, health)
        if url:
            with shared.service_client(url, api_key) as client:
                yield checks.check_service(client, selected)
        else:
            yield checks.Finding("note", "The service is untried. Give --url before you write.")

    faults = 0
    with reporting(ControllerError):
        for state, text in findings():
            print(f"{state:6}{text}", flush=True)
            faults += state == "mend"
    if faults:
        raise CommandError("Mend what is marked above before you give --write.")
