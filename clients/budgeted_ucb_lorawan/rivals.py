"""What a network server's ADR rule is asked, and four rules, written from their descriptions."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import exp, floor, log, log10
from statistics import fmean
from typing import NamedTuple

from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.ladder import MOST_TRANSMISSIONS, Setting
from budgeted_ucb_lorawan.radio.regions import SF_STEP_DB, Region, snr_floor_db

FULL_HISTORY = 20
# The repeats after 1, 2 and 3, by the share of frames lost that each row stays under.
_REPEATS = (0.05, (1, 1, 2)), (0.1, (1, 2, 3)), (0.3, (2, 3, 3)), (float("inf"), (3, 3, 3))
ADROPT_LOSS, ADROPT_PAYLOAD_BYTES = 0.05, 10


class Request(NamedTuple):
    """What a server knows when it answers an uplink."""

    region: Region
    used: Setting
    counters: Sequence[int]
    """Of the latest uplinks since the setting changed, as `snrs_db` is."""
    snrs_db: Sequence[float]
    max_dr: int
    margin_db: float
    """The one that the owner has set."""

    @property
    def floor_db(self) -> float:
        return snr_floor_db(self.region.data_rates[self.used.dr].sf)

    @property
    def is_full(self) -> bool:
        return len(self.counters) == FULL_HISTORY

    @property
    def lost(self) -> int:
        return self.counters[-1] - self.counters[0] + 1 - len(set(self.counters))


class Rule(NamedTuple):
    name: str
    default_margin_db: float
    decide: Callable[[Request], Setting]
    margins_db: Sequence[float]
    """Those to try when tuning it."""
    keeps_every_copy: bool = False
    """In its history, which then covers fewer frames."""


def _chirpstack(request: Request) -> Setting:
    """Each 3 dB that the best uplink had to spare buys a faster rate, or else less power."""
    loss = request.lost / FULL_HISTORY if request.is_full else 0
    return Setting(*_stepped(request, max(request.snrs_db)), _repeats(request.used, loss))


def _adr_plus(request: Request) -> Setting:
    """The same on the mean SNR, with no repeats: Slabicki, Premsankar and Di Francesco, 2018."""
    return Setting(*_stepped(request, fmean(request.snrs_db))) if request.is_full else request.used


def _stepped(request: Request, snr_db: float) -> tuple[int, int]:
    steps = int((snr_db - request.floor_db - request.margin_db) / 3)
    dr, index = min(request.used.dr, request.max_dr), request.used.power_index
    if steps > 0:
        faster = min(steps, request.max_dr - dr)
        return dr + faster, min(index + steps - faster, len(request.region.powers_dbm) - 1)
    return dr, max(index + steps, 0) if request.is_full else index


def _things_stack(request: Request) -> Setting:
    """Each 2.5 dB to spare buys a faster rate, and what is left moves the power either way."""
    used, frames = request.used, len(set(request.counters))
    caution_db = 0 if request.is_full else 2.5
    spare_db = max(request.snrs_db) - request.floor_db - request.margin_db - caution_db
    faster = max(min(int(spare_db / SF_STEP_DB), request.max_dr - used.dr), 0)
    before = 0 if faster else used.power_index
    index = before + floor((spare_db - faster * SF_STEP_DB) / 2)
    index = min(max(index, 0), len(request.region.powers_dbm) - 1)
    if 0 < 2 * (before - index) <= caution_db:
        index = before
    repeats = used.transmissions
    if 2 * len(request.counters) >= FULL_HISTORY:
        repeats = _repeats(used, request.lost / (frames + request.lost))
    return Setting(used.dr + faster, index, repeats)


def _adropt(request: Request) -> Setting:
    """Fits Rayleigh fading to the best SNR, and takes the least airtime that should lose under 5%.

    It is after Coutaud, Heusse and Tourancheau, 2021, and always uses full power.
    """
    if not request.is_full:
        return request.used
    best_db = max(request.snrs_db) - request.margin_db
    return _least_airtime(request.region, request.max_dr, best_db, FULL_HISTORY + request.lost)


@lru_cache(maxsize=1024)  # The best of a history seldom changes.
def _least_airtime(region: Region, max_dr: int, best_db: float, draws: int) -> Setting:
    best_over_mean_db = fmean(10 * log10(-log(1 - share ** (1 / draws))) for share in (0.05, 0.95))
    mean_db = best_db - best_over_mean_db

    def unsuitability(setting: Setting) -> tuple[float, float]:
        sf, copies = region.data_rates[setting.dr].sf, setting.transmissions
        loss = (1 - exp(-(10 ** ((snr_floor_db(sf) - mean_db) / 10)))) ** copies
        return max(loss, ADROPT_LOSS), copies * airtime_s(ADROPT_PAYLOAD_BYTES, sf)

    rates, repeats = range(max_dr + 1), range(1, MOST_TRANSMISSIONS + 1)
    return min((Setting(dr, 0, copies) for dr in rates for copies in repeats), key=unsuitability)


def _repeats(used: Setting, loss: float) -> int:
    return next(row for limit, row in _REPEATS if loss < limit)[used.transmissions - 1]


CHIRPSTACK = Rule("ChirpStack's ADR", 10, _chirpstack, (7.5, 10, 12.5, 15, 17.5, 20, 25))
THINGS_STACK = Rule(
    "The Things Stack's ADR", 15, _things_stack, (7.5, 10, 12.5, 15, 17.5, 20), True
)
ADR_PLUS = Rule("ADR+", 7.5, _adr_plus, (2.5, 4, 5, 6, 7.5, 9, 10, 12.5))
ADROPT = Rule("After ADRopt", 0, _adropt, (-6, -4, -3, -2, -1, 0, 1, 2, 4))
USUAL = CHIRPSTACK
"""What the plugin gives a device that has no choice of ours."""
RULES = {"chirpstack": CHIRPSTACK, "things-stack": THINGS_STACK, "adr+": ADR_PLUS, "adropt": ADROPT}
