"""The kinds of mishap. Each draws one to suit a radio, and none changes after `SETTLED`."""

from collections.abc import Callable
from random import Random
from sys import maxsize

from budgeted_ucb_sim.world.population.conditions import Conditions, Mishap

SETTLED = 450
ERROR_CODE = 65535.0
ALWAYS = range(maxsize)


def _moment(random: Random) -> int:
    return random.randint(100, SETTLED)


def _spell(random: Random) -> range:
    length = random.randint(50, 200)
    start = random.randint(0, SETTLED - length)
    return range(start, start + length)


def _faster_data_rate(random: Random, _: Conditions) -> Mishap:
    airtime = random.choice((0.5, 0.25))
    return Mishap("faster data rate", range(_moment(random), maxsize), {"airtime": airtime})


def _weak_link(random: Random, usual: Conditions) -> Mishap:
    """Only the highest levels that fit get through, and a lost packet brings no cost."""
    need = usual.highest_fitting_dbm - random.uniform(2, 5)
    return Mishap("weak link", ALWAYS, {"need_dbm": need, "costs_when_lost": False})


def _gateway_off(random: Random, _: Conditions) -> Mishap:
    return Mishap("gateway off", _spell(random), {"loss": 1.0})


def _error_code(random: Random, _: Conditions) -> Mishap:
    """Three costs in a row in every hundred."""
    offset = random.randrange(100)
    rounds = {index for index in range(SETTLED) if (index - offset) % 100 < 3}
    return Mishap("meter's error code", rounds, {"cost_reads": ERROR_CODE})


def _retries(random: Random, _: Conditions) -> Mishap:
    return Mishap("retries", range(_moment(random)), {"tries": 4})


def _coarse_meter(random: Random, usual: Conditions) -> Mishap:
    tick = usual.cap * random.uniform(1.5, 3)
    return Mishap("coarse meter", range(_moment(random)), {"tick": tick})


def _wild_first_reward(_: Random, __: Conditions) -> Mishap:
    return Mishap("wild first reward", range(1), {"reward_reads": ERROR_CODE})


def _power_indices(_: Random, __: Conditions) -> Mishap:
    return Mishap("power indices", ALWAYS, {"backwards": True})


def _moved(random: Random, _: Conditions) -> Mishap:
    """The usual link is the far one, so that a level that fits still gets through there."""
    moment, nearer = _moment(random), {"gain_db": random.uniform(4, 12)}
    if random.random() < 0.5:
        return Mishap("moved nearer", range(moment, maxsize), nearer)
    return Mishap("moved further", range(moment), nearer)


KINDS: tuple[Callable[[Random, Conditions], Mishap], ...] = (
    _faster_data_rate,
    _weak_link,
    _gateway_off,
    _error_code,
    _retries,
    _coarse_meter,
    _wild_first_reward,
    _power_indices,
    _moved,
)
