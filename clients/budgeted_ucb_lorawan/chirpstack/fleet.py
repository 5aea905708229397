"""Listens to the broker, and hands each selected device's uplinks to its controller, in order."""

import threading
import traceback
from contextlib import suppress
from itertools import count
from queue import Empty, Full, Queue
from zlib import crc32

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack.broker import Broker
from budgeted_ucb_lorawan.chirpstack.controller import Controller
from budgeted_ucb_lorawan.chirpstack.events import Uplink, parse_uplink
from budgeted_ucb_lorawan.chirpstack.journal import Journal
from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
from budgeted_ucb_lorawan.chirpstack.server import Server

# They mostly wait, for ChirpStack's frame log above all.
WORKERS = 32
QUEUED_FOR_EACH = 256


class Fleet:
    def __init__(self, client: Client, server: Server, options: Options, journal: Journal) -> None:
        self._client, self._server, self._options, self._journal = client, server, options, journal
        self._controllers: dict[str, Controller] = {}
        self._spells, self._spell = count(1), 0
        self._queues = [Queue[tuple[Uplink, int] | None](QUEUED_FOR_EACH) for _ in range(WORKERS)]
        self._workers = [
            threading.Thread(target=self._work, args=[queue], daemon=True) for queue in self._queues
        ]

    def run(self, broker: Broker) -> None:
        """Until Ctrl-C."""
        self._server.watch(self._interrupted)
        for worker in self._workers:
            worker.start()
        try:
            with suppress(KeyboardInterrupt):
                broker.listen(self._receive, self._interrupted)
        finally:
            self._stop()
        self._summarise()

    def _interrupted(self) -> None:
        """Begins a new spell of listening. A gap that spans two is not counted as lost."""
        self._spell = next(self._spells)

    def _receive(self, message: bytes) -> None:
        try:
            uplink = parse_uplink(message)
            if self._options.selects(uplink.tags, uplink.profile_id, uplink.profile_name):
                self._queues[crc32(uplink.eui.encode()) % WORKERS].put_nowait((uplink, self._spell))
            elif known := self._controllers.get(uplink.eui):
                known.miss()
        except ControllerError as error:
            self._journal.warn(str(error))
        except Full:
            self._interrupted()
            self._journal.warn("Uplinks come faster than they are handled, so some are left out.")

    def _work(self, queue: Queue[tuple[Uplink, int] | None]) -> None:
        while item := queue.get():
            eui = item[0].eui
            if eui not in self._controllers:
                parts = self._client, self._server, self._options, self._journal
                self._controllers[eui] = Controller(*parts)
            try:
                self._controllers[eui].handle(*item)
            except Exception:  # One device's defect must not stop the others of this worker.
                self._controllers[eui].miss()
                self._journal.warn(f"{eui}: {traceback.format_exc()}")

    def _stop(self) -> None:
        for queue in self._queues:
            with suppress(Empty):
                while True:
                    queue.get_nowait()
            queue.put(None)
        for worker in self._workers:
            worker.join()

    def _summarise(self) -> None:
        for eui, controller in sorted(self._controllers.items()):
            if (totals := controller.totals).uplinks:
                self._journal.say(
                    f"{eui}: {totals.uplinks} heard, {totals.lost} lost, {totals.changes} changed; "
                    f"{totals.used_mj / totals.uplinks:.2f} mJ an uplink as sent, "
                    f"{totals.chosen_mj / totals.uplinks:.2f} as chosen"
                )
        if not self._controllers:
            self._journal.say("No uplink came from a device that --tag or --profile selects.")
