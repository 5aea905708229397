"""The device variable that carries a choice to the plugin, which judges it as is done here."""

import json
from dataclasses import dataclass
from importlib.resources import files

from budgeted_ucb_lorawan.ladder import Setting

PLUGIN_ID = VARIABLE = "budgeted_ucb"
# The fewest frames in a row that a device must lose before it returns to full power by itself.
SILENCE = 32
# Ends a choice whose device restarts its counter too often ever to reach the last one.
LIFETIME_S = 30 * 86_400
RENEWED_WITH_SHARE_LEFT = 0.25
FIELDS = ("dr", "txPowerIndex", "firstFCnt", "lastFCnt", "expires", "payloadBytes")


def plugin_source() -> str:
    return files(__package__).joinpath("plugin.js").read_text(encoding="utf-8")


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

    def encode(self) -> str:
        values = *self.setting, self.first_f_cnt, self.last_f_cnt, self.expires, self.payload_bytes
        return json.dumps(dict(zip(FIELDS, values, strict=True)), separators=(",", ":"))


def decode_choice(text: str) -> Choice | None:
    try:
        fields = json.loads(text)
        dr, power_index, *rest = values = [fields[name] for name in FIELDS]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    if all(type(value) is int and 0 <= value < 2**53 for value in values):
        return Choice(Setting(dr, power_index), *rest)
    return None
