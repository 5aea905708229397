"""Reads of the frame log. They take seconds, so an uplink does without one if too many wait."""

from functools import partial

from budgeted_ucb_lorawan.chirpstack import messages
from budgeted_ucb_lorawan.chirpstack.health import Fault, Health
from budgeted_ucb_lorawan.chirpstack.queues import CallQueue, OverloadedError
from budgeted_ucb_lorawan.chirpstack.server import Server
from budgeted_ucb_lorawan.control.commands import Frame
from budgeted_ucb_lorawan.control.uplinks import Uplink

READERS, MOST_WAITING = 128, 512
# The rest is kept for devices that may have refused a command of ours.
SHARE_FOR_MEASURING = 0.75
FAILURES_TO_A_FAULT = 3


class FrameReads:
    def __init__(self, server: Server, health: Health) -> None:
        self._server, self._health = server, health
        self._queue, self._failures = CallQueue(READERS, MOST_WAITING), 0

    @property
    def is_failing(self) -> bool:
        return self._failures >= FAILURES_TO_A_FAULT

    async def until(self, uplink: Uplink, *, has_choice: bool) -> list[Frame] | None:
        """While reads fail, one at a time goes on trying."""
        share = 1 / MOST_WAITING if self.is_failing else 1 if has_choice else SHARE_FOR_MEASURING
        try:
            frames = await self._queue.run(partial(self._server.frames_until, uplink), share)
        except OverloadedError:
            if not self.is_failing:
                self._health.journal.warn(messages.TOO_MANY_READS)
            return None
        self._failures = self._failures + 1 if frames is None else 0
        if self.is_failing:
            self._health.fail(Fault.FRAME_LOG, messages.NO_FRAME_LOG)
        else:
            self._health.clear(Fault.FRAME_LOG)
        return frames
