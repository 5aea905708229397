"""Finds a device's power in ChirpStack's frame log, the only place that shows it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from budgeted_ucb_lorawan.chirpstack.choices import SILENCE
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.ladder import Setting

# A frame carries only this much of its counter.
COUNTER_RANGE = 1 << 16


@dataclass(frozen=True, slots=True)
class Frame:
    is_uplink: bool
    dev_addr: str
    f_cnt: int
    request: Setting | None = None
    """A downlink's LinkADRReq."""
    accepted: bool | None = None
    """An uplink's LinkADRAns."""

    def carried(self, uplink: Uplink) -> bool:
        same_counter = (self.f_cnt - uplink.f_cnt) % COUNTER_RANGE == 0
        return self.is_uplink and same_counter and self.dev_addr == uplink.dev_addr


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
            Setting(requests[-1]["dr"], requests[-1]["tx_power"]) if requests else None,
            all(all(answer.values()) for answer in answers) if answers else None,
        )
    except (ValueError, LookupError, TypeError):
        return None


def last_obeyed(frames: Sequence[Frame], previous: Uplink | None) -> Setting | None:
    """The latest LinkADRReq that took effect after `previous`, if there is one."""
    start = max((i for i, x in enumerate(frames) if previous and x.carried(previous)), default=0)
    obeyed = asked = f_cnt = None
    for frame in frames[start:]:
        if frame.dev_addr != frames[-1].dev_addr:
            continue
        if not frame.is_uplink:
            asked = frame.request or asked
            continue
        lost = 0 if f_cnt is None else (frame.f_cnt - f_cnt) % COUNTER_RANGE - 1
        if lost >= SILENCE:
            obeyed = None
        # An answer is sent once, so after a gap it most likely went with the lost frame.
        elif asked and (frame.accepted or (frame.accepted is None and lost > 0)):
            obeyed = asked
        asked, f_cnt = None, frame.f_cnt
    return obeyed


def _commands(places: Iterable[Any], name: str) -> list[Any]:
    commands = [command for place in places if isinstance(place, list) for command in place]
    return [command[name] for command in commands if isinstance(command, dict) and name in command]
