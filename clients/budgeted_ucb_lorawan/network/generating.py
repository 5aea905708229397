"""Networks of devices in a disc around their gateways, and single devices on measured links."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.network.devices import Plan
from budgeted_ucb_lorawan.network.playing import Network
from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.ladder import MOST_TRANSMISSIONS
from budgeted_ucb_lorawan.radio.regions import EU868, SF_STEP_DB, snr_floor_db

Floats = NDArray[np.float64]
Fading = Literal["normal", "rayleigh", "shared"]

DEVICES, FRAMES, PAYLOAD_BYTES = 120, 300, 10
PATH_LOSS_EXPONENT, SHADOWING_DB, FADING_DB = 3.76, 6, 4
EDGE_SNR_DB, LOWEST_SNR_DB, HIGHEST_REPORTED_DB = -7.5, -17, 13
STARTING_MARGIN_DB = 5
# A few devices load the channels as many would, by sending more often than the law lets one.
UNRESTRICTED = Radio(replace(EU868, duty_cycle=1.0))


class Kind(NamedTuple):
    channels: int
    load: float
    """The share of each channel's time that the devices would fill at their first rates."""
    starts_slow: bool
    """At SF12, and not at the fastest rate that leaves 5 dB."""
    fading: Fading = "normal"


KINDS = {
    "light": Kind(8, 0.05, True),
    "medium": Kind(8, 0.3, True),
    "heavy": Kind(8, 1.0, True),
    "crowded": Kind(3, 0.39, False),
    "saturated": Kind(1, 1.03, False),
    "rayleigh": Kind(8, 0.3, True, "rayleigh"),
    "one-fade": Kind(8, 0.05, True, "shared"),
}


def generate(
    kind: Kind, seed: int, devices: int = DEVICES, frames: int = FRAMES, gateways: int = 1
) -> Network:
    """One gateway stands in the middle. Any more stand on a ring, halfway to the edge."""
    random = np.random.default_rng(seed)
    means_db = np.array([_mean_snrs_db(random, gateways) for _ in range(devices)])
    best_db = means_db.max(axis=1)
    fitting = (best_db - STARTING_MARGIN_DB - snr_floor_db(12)) // SF_STEP_DB
    first_drs = (
        np.clip(fitting, 0, 0 if kind.starts_slow else EU868.fastest_dr).astype(int).tolist()
    )
    airtimes_s = sum(airtime_s(PAYLOAD_BYTES, 12 - dr) for dr in first_drs)
    period_s = airtimes_s / kind.channels / kind.load
    copies = 1 if kind.fading == "shared" else MOST_TRANSMISSIONS
    plans = []
    for own_db, first_dr in zip(means_db, first_drs, strict=True):
        snrs_db = own_db + fades_db(random, kind.fading, (frames, copies, gateways))
        plans.append(
            Plan(
                UNRESTRICTED,
                first_dr,
                (period_s * (np.arange(frames) + random.random(frames))).tolist(),
                [PAYLOAD_BYTES] * frames,
                np.broadcast_to(snrs_db, (frames, MOST_TRANSMISSIONS, gateways)).tolist(),
                [HIGHEST_REPORTED_DB] * frames,
                (own_db.max() + fades_db(random, kind.fading, (frames,))).tolist(),
            )
        )
    return Network(plans, kind.channels, seed=seed)


def measured(
    snrs_db: Sequence[float], first_dr: int, radio: Radio = UNRESTRICTED, interval_s: float = 600
) -> Plan:
    """A device with this SNR in each frame, at full power. A repeat meets the next frame's."""
    count = len(snrs_db)
    copies = [
        [[snrs_db[(n + copy) % count]] for copy in range(MOST_TRANSMISSIONS)] for n in range(count)
    ]
    times_s = [interval_s * number for number in range(count)]
    return Plan(
        radio, first_dr, times_s, [PAYLOAD_BYTES] * count, copies, [HIGHEST_REPORTED_DB] * count
    )


def fades_db(random: np.random.Generator, fading: Fading, shape: tuple[int, ...]) -> Floats:
    if fading == "rayleigh":
        return 10 * np.log10(random.exponential(size=shape))
    return random.normal(0, FADING_DB, shape)


def _mean_snrs_db(random: np.random.Generator, gateways: int) -> Floats:
    sites = np.append(0, np.exp(2j * np.pi * np.arange(gateways - 1) / max(gateways - 1, 1)) / 2)
    while True:
        place = np.sqrt(random.random()) * np.exp(2j * np.pi * random.random())
        path_db = 10 * PATH_LOSS_EXPONENT * np.log10(np.abs(place - sites))
        snrs_db: Floats = EDGE_SNR_DB - path_db + random.normal(0, SHADOWING_DB, gateways)
        if snrs_db.max() >= LOWEST_SNR_DB:
            return snrs_db
