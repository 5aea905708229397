"""Hands each selected device's uplinks to its controller, in order, and notices those that go."""

import asyncio
import time
import traceback
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import count

from budgeted_ucb_lorawan.chirpstack import notes, totals, variables
from budgeted_ucb_lorawan.chirpstack.controller import Controller, Job
from budgeted_ucb_lorawan.chirpstack.events import parse_retry, parse_uplink
from budgeted_ucb_lorawan.chirpstack.health import Fault
from budgeted_ucb_lorawan.chirpstack.options import (
    ControllerError,
    GoneError,
    ReadOnlyKeyError,
    UnreachableError,
    is_switched_off,
)
from budgeted_ucb_lorawan.chirpstack.queues import OverloadedError
from budgeted_ucb_lorawan.chirpstack.service import ServiceError
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.chirpstack.tags import misspellings
from budgeted_ucb_lorawan.control.tracks import Phase

MOST_WAITING = 10_000
# Messages gather for this long, since waking for each would cost more than reading it.
GATHERING_S = 0.005
# Every device is read in the background, in time to be retired before it would be called silent.
READS_PER_S, LONGEST_SWEEP_S, INTERVALS_PER_SWEEP = 20, 600, 5


class Fleet:
    """`receive` and `interrupted` are for any thread. The rest runs in the event loop."""

    def __init__(self, shared: Shared, loop: asyncio.AbstractEventLoop) -> None:
        self._shared, self._loop = shared, loop
        self._controllers: dict[str, Controller] = {}
        self._periods, self._period = count(1), 0
        self._inbox: deque[tuple[bytes, bool, int]] = deque()
        self._has_messages = asyncio.Event()
        self._started_at: dict[asyncio.Task[None], float] = {}
        shared.metrics.backlog.set_function(lambda: len(self._inbox) + len(self._started_at))
        shared.metrics.lag.set_function(self._longest_wait_s)
        shared.metrics.count_devices_with(self._count_in)

    def receive(self, message: bytes, is_log: bool) -> None:
        if len(self._inbox) + len(self._started_at) >= MOST_WAITING:
            self.interrupted()
            self._note_drop()
            # The broker then drops the excess, and the time goes to the uplinks that are kept.
            time.sleep(GATHERING_S)
            return
        self._inbox.append((message, is_log, self._period))
        if len(self._inbox) == 1:
            self._loop.call_soon_threadsafe(self._has_messages.set)

    def interrupted(self) -> None:
        self._period = next(self._periods)

    async def dispatch(self) -> None:
        while True:
            await self._has_messages.wait()
            self._has_messages.clear()
            while self._inbox:
                try:
                    self._route(*self._inbox.popleft())
                except ControllerError as error:
                    self._shared.journal.warn(str(error))
            await asyncio.sleep(GATHERING_S)

    async def sweep(self) -> None:
        """Finds the devices that were deleted, and the variables that someone else has changed."""
        shared = self._shared
        while await shared.roster.load():
            await asyncio.sleep(1)
        while True:
            started = time.monotonic()
            for eui in list(shared.roster.members):
                await self._guarded(eui, partial(self._review, eui))
                await asyncio.sleep(1 / READS_PER_S)
            while time.monotonic() - started < self._sweep_s():
                await asyncio.sleep(1)

    def summarise(self) -> None:
        own = {eui: each.totals for eui, each in self._controllers.items() if each.totals.heard}
        for line in totals.summary(own):
            self._shared.journal.say(line)
        if not self._controllers:
            self._shared.journal.say(
                "No uplink came from a device that --tag or --profile selects."
            )

    def _route(self, message: bytes, is_log: bool, period: int) -> None:
        shared, options = self._shared, self._shared.options
        if is_log:
            if retried := self._controllers.get(parse_retry(message) or ""):
                retried.retries += 1
            return
        shared.neighbours.note(uplink := parse_uplink(message))
        if options.tenant_ids and uplink.tenant_id not in options.tenant_ids:
            return
        for sentence in misspellings(uplink.tags, options):
            shared.journal.warn(f"{uplink.eui}: {sentence}", topic=sentence)
        eui, known = uplink.eui, self._controllers.get(uplink.eui)
        if selection := options.selection(uplink.tags, uplink.profile_id, uplink.profile_name):
            controller = known or self._controller(eui)
            job, controller.retries = Job(uplink, selection, period, controller.retries), 0
            self._start(eui, partial(self._handle, controller, job))
        elif known or eui in shared.roster.members or is_switched_off(uplink.tags):
            self._start(eui, partial(self._release, eui, notes.UNTAGGED))

    def _controller(self, eui: str) -> Controller:
        if eui not in self._controllers:
            self._controllers[eui] = Controller(self._shared, eui)
        return self._controllers[eui]

    def _start(self, eui: str, work: Callable[[], Awaitable[None]]) -> None:
        task = self._loop.create_task(self._guarded(eui, work))
        self._started_at[task] = time.monotonic()
        task.add_done_callback(self._started_at.pop)

    async def _guarded(self, eui: str, work: Callable[[], Awaitable[None]]) -> None:
        shared = self._shared
        try:
            await work()
        except UnreachableError as error:
            shared.health.fail(Fault.CHIRPSTACK, str(error))
        except (ServiceError, ReadOnlyKeyError, OverloadedError):
            pass  # These are told once for all devices.
        except GoneError as error:
            cure = "If the key is a tenant's, give --tenant with its id."
            shared.journal.warn(f"{eui}: {error} {cure}", topic=GoneError)
        except ControllerError as error:
            shared.journal.warn(f"{eui}: {error}", topic=str(error))
        except Exception:  # One device's defect must not stop the others.
            shared.journal.warn(f"{eui}: {traceback.format_exc()}", topic=traceback.format_exc())

    async def _handle(self, controller: Controller, job: Job) -> None:
        shared, line = self._shared, f"{job.uplink.eui} fCnt={job.uplink.f_cnt}"
        try:
            async with controller.lock:
                is_handled, text = await controller.handle(job)
        except OverloadedError:
            self._note_drop()
        except ControllerError as error:
            shared.metrics.skipped.inc()
            shared.journal.detail(f"{line} skipped: {error}")
            raise
        else:
            (shared.metrics.handled if is_handled else shared.metrics.skipped).inc()
            shared.journal.detail(f"{line} {'' if is_handled else 'skipped: '}{text}")

    async def _release(self, eui: str, note: str) -> None:
        async with (controller := self._controller(eui)).lock:
            await controller.release(note)

    async def _review(self, eui: str) -> None:
        shared = self._shared
        try:
            record = await shared.reads.run(partial(shared.server.record, eui))
        except GoneError:
            await shared.reads.run(shared.server.plugin_name)  # It raises if the key is at fault.
            await self._release(eui, notes.DELETED)
            return
        if is_switched_off(record.tags):
            await self._release(eui, notes.UNTAGGED)
        elif known := self._controllers.get(eui):
            async with known.lock:
                if known.stored != variables.decode(record.variables):
                    known.stored = None

    def _sweep_s(self) -> float:
        intervals_s = [each.uplink_interval_s for each in list(self._shared.profiles.kept.values())]
        return min([LONGEST_SWEEP_S, *(INTERVALS_PER_SWEEP * x for x in intervals_s if x)])

    def _note_drop(self) -> None:
        self._shared.metrics.dropped.inc()
        self._shared.journal.warn(str(OverloadedError()))

    def _longest_wait_s(self) -> float:
        now = time.monotonic()
        return now - min(list(self._started_at.values()), default=now)

    def _count_in(self, phase: Phase) -> int:
        return sum(each.phase is phase for each in list(self._controllers.values()))
