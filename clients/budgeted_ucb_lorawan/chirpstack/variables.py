"""The device variables that carry a choice to the plugin, and what the device has refused."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from importlib.resources import files
from typing import Any, NamedTuple

from budgeted_ucb_lorawan.control.choices import Basis, Choice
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
_BASIS_FIELDS = (
    "fastestDr", "saturated", "confirms", "slowestUsedDr", "slowestAudibleDr", "dwellLimit",
    "intervalMs",
)  # fmt: skip
_ADDED_LATER = {"nbTrans": 1, "waitUplinks": 0, "rescueDr": 15}
_ADDED_LATER |= dict(zip(_BASIS_FIELDS, map(int, Basis()), strict=True))
_ACCEPTED_FIELDS = "minDr", "maxDr", "minTxPowerIndex", "maxTxPowerIndex"


class Stored(NamedTuple):
    choice: Choice | None = None
    accepted: Accepted = Accepted()


def decode(variables: Mapping[str, str]) -> Stored:
    accepted = _decode(variables.get(ACCEPTED, ""), _ACCEPTED_FIELDS, {})
    return Stored(decode_choice(variables), Accepted(*accepted or ()))


def plugin_source() -> str:
    template = files(__package__).joinpath("plugin.js").read_text(encoding="utf-8")
    rows = (
        f"  {name}: {{ fastestDr: {x.fastest_dr}, powersDbm: {Ladder(x, None, 1).powers_dbm} }},\n"
        for name, x in REGIONS.items()
    )
    return template.replace("/* From regions.py. */", "\n" + "".join(rows))


def encode_choice(choice: Choice, powers_dbm: Sequence[float]) -> str:
    """The plugin also needs the radio's power at each index."""
    setting, *rest, basis = astuple(choice)
    values = *setting, *rest, *map(int, basis)
    fields = dict(zip(_CHOICE_FIELDS + _BASIS_FIELDS, values, strict=True))
    return _encode(fields | {"powersDbm": powers_dbm})


def decode_choice(variables: Mapping[str, str]) -> Choice | None:
    values = _decode(variables.get(CHOICE, ""), _CHOICE_FIELDS + _BASIS_FIELDS, _ADDED_LATER)
    if values is None:
        return None
    first, last, expires, payload_bytes, wait, rescue_dr = values[3:9]
    basis = Basis._make(values[9:])
    return Choice(Setting(*values[:3]), first, last, expires, payload_bytes, wait, rescue_dr, basis)


def encode_accepted(accepted: Accepted) -> str:
    return _encode(dict(zip(_ACCEPTED_FIELDS, astuple(accepted), strict=True)))


def _encode(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields, separators=(",", ":"))


def _decode(text: str, names: Sequence[str], defaults: dict[str, int]) -> list[int] | None:
    try:
        fields = defaults | json.loads(text)
        values = [fields[name] for name in names]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    return values if all(type(value) is int and 0 <= value < 2**53 for value in values) else None
