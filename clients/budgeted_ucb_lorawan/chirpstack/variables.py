"""The device variables that carry a choice to the plugin, and what the device has refused."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from importlib.resources import files
from typing import Any

from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting
from budgeted_ucb_lorawan.radio.limits import Accepted
from budgeted_ucb_lorawan.radio.regions import REGIONS

PLUGIN_ID = CHOICE = "budgeted_ucb"
ACCEPTED = "budgeted_ucb_accepts"
OUR_VARIABLES = CHOICE, ACCEPTED

_CHOICE_FIELDS = (
    "dr", "txPowerIndex", "nbTrans", "firstFCnt", "lastFCnt", "expires", "payloadBytes",
    "waitUplinks", "rescueDr",
)  # fmt: skip
_ADDED_LATER = {"nbTrans": 1, "waitUplinks": 0, "rescueDr": 15}
_ACCEPTED_FIELDS = "minDr", "maxDr", "minTxPowerIndex", "maxTxPowerIndex"


def plugin_source() -> str:
    template = files(__package__).joinpath("plugin.js").read_text(encoding="utf-8")
    rows = (
        f"  {name}: {{ fastestDr: {x.fastest_dr}, powersDbm: {Ladder(x, None, 1).powers_dbm} }},\n"
        for name, x in REGIONS.items()
    )
    return template.replace("/* From regions.py. */", "\n" + "".join(rows))


def encode_choice(choice: Choice, powers_dbm: Sequence[float]) -> str:
    """The plugin also needs the radio's power at each index."""
    setting, *rest = astuple(choice)
    fields = dict(zip(_CHOICE_FIELDS, (*setting, *rest), strict=True))
    return _encode(fields | {"powersDbm": powers_dbm})


def decode_choice(variables: Mapping[str, str]) -> Choice | None:
    values = _decode(variables.get(CHOICE, ""), _CHOICE_FIELDS, _ADDED_LATER)
    return None if values is None else Choice(Setting(*values[:3]), *values[3:])


def encode_accepted(accepted: Accepted) -> str:
    return _encode(dict(zip(_ACCEPTED_FIELDS, astuple(accepted), strict=True)))


def decode_accepted(variables: Mapping[str, str]) -> Accepted:
    return Accepted(*_decode(variables.get(ACCEPTED, ""), _ACCEPTED_FIELDS, {}) or ())


def _encode(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields, separators=(",", ":"))


def _decode(text: str, names: Sequence[str], defaults: dict[str, int]) -> list[int] | None:
    try:
        fields = defaults | json.loads(text)
        values = [fields[name] for name in names]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return values if all(type(value) is int and 0 <= value < 2**53 for value in values) else None
