"""Listens to the broker, and hands each selected device's uplinks to its controller, in order."""

import threading
import traceback
from collections import Counter
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from budgeted_ucb_lorawan.chirpstack import totals
from budgeted_ucb_lorawan.chirpstack.backlog import Backlog
from budgeted_ucb_lorawan.chirpstack.broker import Broker
from budgeted_ucb_lorawan.chirpstack.controller import Controller
from budgeted_ucb_lorawan.chirpstack.events import parse_uplink
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.control.tracks import Phase
from budgeted_ucb_lorawan.control.uplinks import Uplink

# They mostly wait, for ChirpStack's frame log above all.
WORKERS = 160
MOST_WAITING = 10_000
LONGEST_WAIT_S = 30
OVERLOADED = (
    "Uplinks come faster than they are handled, so some are dropped. None is counted as lost."
)


class Job(NamedTuple):
    uplink: Uplink
    is_selected: bool
    period: tuple[int, int]
    """It changes whenever events may have been missed. A gap across a change is not a loss."""


class Fleet:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._controllers: dict[str, Controller] = {}
        self._selected: set[str] = set()
        self._periods, self._period = count(1), 0
        self._drops = Counter[str]()
        self._backlog = Backlog[Job](MOST_WAITING)
        self._workers = [threading.Thread(target=self._work, daemon=True) for _ in range(WORKERS)]
        shared.metrics.backlog.set_function(lambda: self._backlog.size)
        shared.metrics.lag.set_function(self._backlog.longest_wait_s)
        shared.metrics.count_devices_with(self._count_in)

    def run(self, broker: Broker) -> None:
        """Until Ctrl-C."""
        self._shared.server.watch(self._interrupted)
        for worker in self._workers:
            worker.start()
        try:
            with suppress(KeyboardInterrupt):
                broker.listen(self._receive, self._interrupted)
        finally:
            self._backlog.close()
            for worker in self._workers:
                worker.join()
        self._summarise()

    def _interrupted(self) -> None:
        self._period = next(self._periods)

    def _receive(self, message: bytes) -> None:
        try:
            uplink = parse_uplink(message)
        except ControllerError as error:
            self._shared.journal.warn(str(error))
            return
        with self._shared.neighbours_lock:
            self._shared.neighbours.note(uplink)
        eui, options = uplink.eui, self._shared.options
        is_selected = options.selects(uplink.tags, uplink.profile_id, uplink.profile_name)
        if not (is_selected or eui in self._selected):
            return
        if not self._backlog.put(eui, Job(uplink, is_selected, (self._period, self._drops[eui]))):
            self._drops[eui] += 1
            self._note_drop()
        elif is_selected:
            self._selected.add(eui)
        else:
            self._selected.remove(eui)

    def _work(self) -> None:
        for job, waited_s in self._backlog.take():
            eui = job.uplink.eui
            if eui not in self._controllers:
                self._controllers[eui] = Controller(self._shared)
            try:
                self._do(self._controllers[eui], job, waited_s)
            except ControllerError as error:
                self._shared.journal.warn(f"{eui}: {error}")
            except Exception:  # One device's defect must not stop this worker.
                self._shared.journal.warn(f"{eui}: {traceback.format_exc()}")

    def _do(self, controller: Controller, job: Job, waited_s: float) -> None:
        uplink, shared = job.uplink, self._shared
        if not job.is_selected:
            shared.journal.say(f"{uplink.eui} is no longer selected, so it is left to ADR.")
            controller.release(uplink.eui)
        elif waited_s > LONGEST_WAIT_S:
            controller.miss()
            self._note_drop()
        else:
            is_handled, text = controller.handle(uplink, job.period)
            shared.metrics.uplinks.labels("handled" if is_handled else "skipped").inc()
            skipped = "" if is_handled else "skipped: "
            shared.journal.detail(f"{uplink.eui} fCnt={uplink.f_cnt} {skipped}{text}")

    def _note_drop(self) -> None:
        self._shared.metrics.uplinks.labels("dropped").inc()
        self._shared.journal.warn(OVERLOADED)

    def _count_in(self, phase: Phase) -> int:
        return sum(each.phase is phase for each in list(self._controllers.values()))

    def _summarise(self) -> None:
        own = {eui: each.totals for eui, each in self._controllers.items() if each.totals.heard}
        for line in totals.summary(own):
            self._shared.journal.say(line)
        if not self._controllers:
            self._shared.journal.say(
                "No uplink came from a device that --tag or --profile selects."
            )
