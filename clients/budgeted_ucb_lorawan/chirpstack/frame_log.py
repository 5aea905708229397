"""Reads ChirpStack's frame log, the only place that shows a device's power and its refusals."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.choice import SILENCE
from budgeted_ucb_lorawan.ladder import Setting

# A frame carries only this much of its counter.
COUNTER_RANGE = 1 << 16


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
    was_asked: bool
    obeyed: Setting | None
    """The latest request that the device acknowledged."""
    unanswered: Setting | None
    """A later one, whose answer would have been in a frame that was lost."""
    refusals: list[Refusal]
    downlinks: int
    """Those sent in answer to the last uplink before this one."""


def parse_frame(body: str) -> Frame | None:
    """None for a join, and for anything else that is not a data frame."""
    try:
        entry = json.loads(body)
        payload = entry["phy_payload"]["payload"]
        header = payload["fhdr"]
        places = header["f_opts"], payload.get("frm_payload")
        requests, answers = _commands(places, "LinkADRReq"), _commands(places, "LinkADRAns")
        return Frame(
            "rx_info" in entry,
            header["devaddr"],
            header["f_cnt"],
            _setting(requests[-1]) if requests else None,
            _answer(answers) if answers else None,
        )
    except (ValueError, LookupError, TypeError):
        return None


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
        was_asked=any(frame.request for frame in own),
        obeyed=obeyed,
        unanswered=unanswered,
        refusals=refusals,
        downlinks=downlinks,
    )


def _setting(request: Any) -> Setting:
    return Setting(request["dr"], request["tx_power"], request["redundancy"]["nb_rep"] or 1)


def _answer(answers: Sequence[Any]) -> Answer:
    parts = "ch_mask_ack", "dr_ack", "tx_power_ack"
    return Answer(*(all(answer[part] for answer in answers) for part in parts))


def _commands(places: Iterable[Any], name: str) -> list[Any]:
    commands = [command for place in places if isinstance(place, list) for command in place]
    return [command[name] for command in commands if isinstance(command, dict) and name in command]
