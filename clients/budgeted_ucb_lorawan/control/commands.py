"""What a device's latest frames show of the commands that it was sent, and of its answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.ladder import Setting

# A frame carries only this much of its counter.
COUNTER_RANGE = 1 << 16
# The fewest frames in a row that a device must lose before it returns to full power by itself.
SILENCE = 32


class Answer(NamedTuple):
    """A LinkADRAns. A device that refuses any part changes nothing."""

    takes_channels: bool
    takes_rate: bool
    takes_power: bool


@dataclass(frozen=True, slots=True)
class Frame:
    is_uplink: bool
    dev_addr: str
    f_cnt: int
    request: Setting | None = None
    """A downlink's LinkADRReq."""
    answer: Answer | None = None

    def frames_after(self, uplink: Uplink) -> int | None:
        """0 if it carried that uplink. None for a downlink, another session or an earlier frame."""
        step = (self.f_cnt - uplink.f_cnt) % COUNTER_RANGE
        is_comparable = self.is_uplink and self.dev_addr == uplink.dev_addr
        return step if is_comparable and step < COUNTER_RANGE // 2 else None


class Refusal(NamedTuple):
    request: Setting
    answer: Answer


class Findings(NamedTuple):
    """What the log says has happened since the previous uplink, or since it begins."""

    reaches_previous: bool
    reaches_join: bool
    asked: Setting | None
    """The latest request."""
    obeyed: Setting | None
    """The latest request that the device acknowledged."""
    unanswered: Setting | None
    """A later one, whose answer would have been in a frame that was lost."""
    refusals: list[Refusal]
    downlinks: int
    """Those sent in answer to the last uplink before this one."""


def examine(frames: Sequence[Frame], previous: Uplink | None) -> Findings:
    """`frames` end with the uplink in hand."""
    own = [frame for frame in frames if frame.dev_addr == frames[-1].dev_addr]
    starts = [i for i, frame in enumerate(own) if previous and frame.frames_after(previous) == 0]
    own = own[max(starts, default=0) :]
    obeyed = unanswered = asked = f_cnt = None
    refusals, downlinks = [], 0
    for frame in own:
        if not frame.is_uplink:
            asked, downlinks = frame.request or asked, downlinks + 1
            continue
        lost = 0 if f_cnt is None else (frame.f_cnt - f_cnt) % COUNTER_RANGE - 1
        if asked and frame.answer and not all(frame.answer):
            refusals.append(Refusal(asked, frame.answer))
            unanswered = None
        elif asked and frame.answer:
            obeyed, unanswered = asked, None
        elif asked and lost > 0:
            unanswered = asked
        if lost >= SILENCE and not starts:
            obeyed = unanswered = None
        asked, f_cnt, downlinks = None, frame.f_cnt, downlinks if frame is own[-1] else 0
    first = own[0]
    return Findings(
        reaches_previous=bool(starts),
        # Some devices count from 1.
        reaches_join=not starts and first.is_uplink and first.f_cnt <= 1 and not first.answer,
        asked=next((frame.request for frame in reversed(own) if frame.request), None),
        obeyed=obeyed,
        unanswered=unanswered,
        refusals=refusals,
        downlinks=downlinks,
    )
