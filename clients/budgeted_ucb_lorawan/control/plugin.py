"""The server's plugin in Python, so that a network can be simulated without a JavaScript engine.

A test holds the two to the same answers. This one leaves out what only refusals bring about.
"""

from itertools import pairwise
from statistics import fmean

from budgeted_ucb_lorawan import rivals
from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.control.commands import SILENCE
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import SF_STEP_DB
from budgeted_ucb_lorawan.rivals import Request

TRIES_AT = range(1, 20, 3)
RESCUE_MARGIN_DB, RESCUE_LOSSES, RESCUE_RATES, RESCUE_FALL_DB = 3, 5, 3, 5


def answer(request: Request, choice: Choice | None, powers_dbm: list[float], now: float) -> Setting:
    if choice is None:
        return rivals.USUAL.decide(request)
    counters = request.counters
    if now < choice.expires:
        if rescue := _rescued(request, choice):
            return rescue
        if list(counters) == [0]:
            return _followed(request, choice, powers_dbm)
    gaps = (later - earlier for earlier, later in pairwise(counters) if later > choice.first_f_cnt)
    if not choice.holds(counters[-1], now) or max(gaps, default=0) > SILENCE:
        return _cautious(request, choice)
    ages = [f_cnt - choice.first_f_cnt - choice.wait_uplinks for f_cnt in counters[-3:]]
    is_due = [any(a < age <= b for age in TRIES_AT) for a, b in pairwise([ages[0] - 1, *ages])]
    used, chosen = request.used, choice.setting
    is_urgent = chosen.dr > used.dr and chosen.power_index == used.power_index
    is_time = ages[-1] <= TRIES_AT[-1] if is_urgent else is_due[-1] and not any(is_due[-2:-1])
    return _followed(request, choice, powers_dbm) if is_time else request.used


def _rescued(request: Request, choice: Choice) -> Setting | None:
    *earlier_db, latest_db = request.snrs_db
    has_gap = [
        later - earlier > RESCUE_LOSSES for earlier, later in pairwise(request.counters[-3:])
    ]
    if not (earlier_db and has_gap[-1] and latest_db - request.floor_db < RESCUE_MARGIN_DB):
        return None
    if len(earlier_db) >= 3 and fmean(earlier_db) - latest_db < RESCUE_FALL_DB and not has_gap[0]:
        return None
    dr = max(request.used.dr - RESCUE_RATES, choice.rescue_dr)
    return Setting(dr, 0) if dr < request.used.dr else None


def _followed(request: Request, choice: Choice, powers_dbm: list[float]) -> Setting:
    used, (chosen_dr, index, repeats) = request.used, choice.setting
    dr = min(chosen_dr, request.max_dr)
    index = min(index + chosen_dr - dr, len(powers_dbm) - 1)
    spare_db = max(max(request.snrs_db) - request.floor_db, 0)

    def is_too_weak() -> bool:
        lower_db = powers_dbm[used.power_index] - powers_dbm[index]
        return SF_STEP_DB * (dr - used.dr) + lower_db > spare_db

    while is_too_weak() and (index or dr > used.dr):
        dr, index = (dr, index - 1) if index else (dr - 1, 0)
    return Setting(dr, index, repeats)


def _cautious(request: Request, choice: Choice) -> Setting:
    used, counters, faster = request.used, request.counters, 0
    if request.is_full:
        spare_db = min(request.snrs_db) - request.floor_db - request.margin_db
        faster = max(int(spare_db // SF_STEP_DB), 0)
    has_just_ended = len(counters) > 1 and counters[-2] <= choice.last_f_cnt < counters[-1]
    index = int(used.power_index == 1 and not has_just_ended)
    return Setting(min(used.dr + faster, request.max_dr), index, choice.setting.transmissions)
