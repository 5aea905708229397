"""Generated links: each gives the n-th frame's margin in dB, at SF7 and full power."""

from math import nan
from random import Random


def steady(margin_db):
    return lambda _: margin_db


def fading(mean_db, spread_db, seed):
    return lambda n: Random(f"{seed} {n}").gauss(mean_db, spread_db)


def losing(frames, margin_db=20):
    """These frames are lost at any level."""
    return lambda n: nan if n in frames else margin_db
