"""The ADR rules of two network servers, written from their descriptions."""

from collections.abc import Callable, Sequence
from math import floor
from typing import NamedTuple

from budgeted_ucb_lorawan.ladder import Setting
from budgeted_ucb_lorawan.regions import SF_STEP_DB, Region, snr_floor_db

HISTORY_LENGTH = 20
# The repeats after 1, 2 and 3, by the share of frames lost that each row stays under.
_REPEATS = (0.05, (1, 1, 2)), (0.1, (1, 2, 3)), (0.3, (2, 3, 3)), (float("inf"), (3, 3, 3))


class History(NamedTuple):
    """The latest uplinks that were heard since the setting last changed."""

    counters: Sequence[int]
    snrs_db: Sequence[float]

    @property
    def lost(self) -> int:
        return self.counters[-1] - self.counters[0] + 1 - len(self.counters)


class AdrRule(NamedTuple):
    name: str
    default_margin_db: float
    decide: Callable[[Region, Setting, History, float], Setting]
    """Its last argument is the margin to keep, in dB."""


def _chirpstack(region: Region, used: Setting, history: History, margin_db: float) -> Setting:
    """Each 3 dB to spare buys a faster rate, or else less power."""
    is_full = len(history.counters) == HISTORY_LENGTH
    steps = int((_best_margin_db(region, used, history) - margin_db) / 3)
    dr, index = min(used.dr, region.fastest_dr), used.power_index
    if steps > 0:
        faster = min(steps, region.fastest_dr - dr)
        dr, index = dr + faster, min(index + steps - faster, len(region.powers_dbm) - 1)
    elif is_full:
        index = max(index + steps, 0)
    return Setting(dr, index, _repeats(used, is_full * history.lost / HISTORY_LENGTH))


def _things_stack(region: Region, used: Setting, history: History, margin_db: float) -> Setting:
    """Each 2.5 dB to spare buys a faster rate, and what is left moves the power either way."""
    heard = len(history.counters)
    caution_db = 0 if heard == HISTORY_LENGTH else 2.5
    spare_db = _best_margin_db(region, used, history) - margin_db - caution_db
    faster = max(min(int(spare_db / SF_STEP_DB), region.fastest_dr - used.dr), 0)
    before = 0 if faster else used.power_index
    index = before + floor((spare_db - faster * SF_STEP_DB) / 2)
    index = min(max(index, 0), len(region.powers_dbm) - 1)
    if 0 < 2 * (before - index) <= caution_db:
        index = before
    repeats = used.transmissions
    if 2 * heard >= HISTORY_LENGTH:
        repeats = _repeats(used, history.lost / (heard + history.lost))
    return Setting(used.dr + faster, index, repeats)


def _best_margin_db(region: Region, used: Setting, history: History) -> float:
    return max(history.snrs_db) - snr_floor_db(region.data_rates[used.dr].sf)


def _repeats(used: Setting, loss: float) -> int:
    return next(row for limit, row in _REPEATS if loss < limit)[used.transmissions - 1]


CHIRPSTACK = AdrRule("ChirpStack's ADR", 10, _chirpstack)
THINGS_STACK = AdrRule("The Things Stack's ADR", 15, _things_stack)
RULES = {"chirpstack": CHIRPSTACK, "things-stack": THINGS_STACK}
