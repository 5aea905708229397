"""Reads ChirpStack's frame log, the only place that shows a device's power and its refusals.

The gateways' own topics would show the commands sooner. But they double the broker's traffic, hide
the commands of LoRaWAN 1.1, and are often closed to applications.
"""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from budgeted_ucb_lorawan.control.commands import Answer, Frame
from budgeted_ucb_lorawan.radio.ladder import Setting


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


def _setting(request: Any) -> Setting:
    return Setting(request["dr"], request["tx_power"], request["redundancy"]["nb_rep"] or 1)


def _answer(answers: Sequence[Any]) -> Answer:
    parts = "ch_mask_ack", "dr_ack", "tx_power_ack"
    return Answer(*(all(answer[part] for answer in answers) for part in parts))


def _commands(places: Iterable[Any], name: str) -> list[Any]:
    commands = [command for place in places if isinstance(place, list) for command in place]
    return [command[name] for command in commands if isinstance(command, dict) and name in command]
