"""The device variables that carry a choice to the plugin, and what the device has refused."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from importlib.resources import files
from typing import Any

from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.limits import Accepted
from budgeted_ucb_lorawan.regions import REGIONS

PLUGIN_ID = CHOICE = "budgeted_ucb"
ACCEPTED = "budgeted_ucb_accepts"
OUR_VARIABLES = CHOICE, ACCEPTED

# Ends a choice whose device restarts its counter too often ever to reach the last one.
LIFETIME_S = 30 * 86_400
RENEWED_WITH_SHARE_LEFT = 0.25

_CHOICE_FIELDS = "dr", "txPowerIndex", "nbTrans", "firstFCnt", "lastFCnt", "expires", "payloadBytes"
_ACCEPTED_FIELDS = "minDr", "maxDr", "minTxPowerIndex", "maxTxPowerIndex"


def plugin_source() -> str:
    template = files(__package__).joinpath("plugin.js").read_text(encoding="utf-8")
    rows = (
        f"  {name}: {{ fastestDr: {x.fastest_dr}, powersDbm: {Ladder(x, None, 1).powers_dbm} }},\n"
        for name, x in REGIONS.items()
    )
    return template.replace("/* From regions.py. */", "\n" + "".join(rows))


@dataclass(frozen=True, slots=True)
class Choice:
    setting: Setting
    first_f_cnt: int
    last_f_cnt: int
    expires: int
    payload_bytes: int
    """The largest seen, kept here so that it outlives the controller."""

    def holds(self, f_cnt: int, now: float) -> bool:
        return self.first_f_cnt <= f_cnt <= self.last_f_cnt and now < self.expires

    def needs_renewal(self, f_cnt: int, now: float) -> bool:
        frames = int(RENEWED_WITH_SHARE_LEFT * (self.last_f_cnt - self.first_f_cnt))
        soon = f_cnt + frames, now + RENEWED_WITH_SHARE_LEFT * LIFETIME_S
        return not (self.holds(f_cnt, now) and self.holds(*soon))


def encode_choice(choice: Choice, powers_dbm: Sequence[float], wait_uplinks: int = 0) -> str:
    """The plugin also needs the radio's power at each index, and how long to hold back."""
    lease = choice.first_f_cnt, choice.last_f_cnt, choice.expires
    fields = dict(zip(_CHOICE_FIELDS, (*choice.setting, *lease, choice.payload_bytes), strict=True))
    return _encode(fields | {"powersDbm": powers_dbm, "waitUplinks": wait_uplinks})


def decode_choice(variables: Mapping[str, str]) -> Choice | None:
    values = _decode(variables.get(CHOICE, ""), _CHOICE_FIELDS, {"nbTrans": 1})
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
