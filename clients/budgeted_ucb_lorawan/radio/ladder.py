"""Rate, power and repeats as one list of levels, and an uplink's energy at each."""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.regions import NARROW_HZ, SF_STEP_DB, Region, snr_floor_db

Currents = Mapping[float, float]
"""A radio's current in mA, by radiated power in dBm."""

# Semtech's figures for the DC-DC regulator. The SX1261 is behind an antenna that adds 2 dB.
_SX1261_MA = 8.8, 9.8, 11.4, 12.9, 14.7, 16.6, 18.5, 21.9, 25.5
_SX1262_MA = 40.6, 46.2, 51.8, 57.0, 63.5, 70.5, 78.4, 89.3, 94.5, 97.5, 103.8, 117.9
SX1261: Currents = {2 * step: milliamps for step, milliamps in enumerate(_SX1261_MA)}
SX1262: Currents = {2 * step: milliamps for step, milliamps in enumerate(_SX1262_MA)}

DEFAULT_CURRENTS: Mapping[str, Currents] = {
    "EU868": SX1261,
    # On fewer than 50 channels, as nearly every network has, a device keeps to about 20 dBm.
    "US915": {dbm: milliamps for dbm, milliamps in SX1262.items() if dbm <= 20},
    "AU915": SX1262,
    "AS923": SX1261,
    "IN865": SX1262,
    "KR920": SX1261,
}
MOST_TRANSMISSIONS = 3


class Setting(NamedTuple):
    dr: int
    power_index: int
    transmissions: int = 1
    """LoRaWAN's NbTrans: how often each frame is sent."""

    def __str__(self) -> str:
        repeats = f"x{self.transmissions}" if self.transmissions > 1 else ""
        return f"DR{self.dr}/{self.power_index}{repeats}"


def parse_currents(text: str) -> Currents:
    try:
        pairs = [pair.split("=") for pair in text.split(",")]
        currents = {float(dbm): float(milliamps) for dbm, milliamps in pairs}
    except ValueError:
        pairs, currents = [], {}
    sane = all(-50 <= dbm <= 50 and 0 < milliamps <= 1e4 for dbm, milliamps in currents.items())
    if not (currents and sane and len(currents) == len(pairs)):
        raise ValueError("must give each power in dBm once, with its mA, as in 2=9.8,16=25.5")
    return currents


class Ladder:
    """The fastest rate at every power, and each slower one at full power, all with their repeats.

    Less power at a slower rate costs more than the same strength at a faster one, so it is omitted.
    The radio is taken to have the powers that `currents` spans, and no others.
    """

    def __init__(
        self,
        region: Region,
        currents: Currents | None,
        volts: float,
        full_power_index: int = 0,
        most_transmissions: int = 1,
        fastest_dr: int | None = None,
    ) -> None:
        self.region, self._volts, self.most_transmissions = region, volts, most_transmissions
        currents = currents or DEFAULT_CURRENTS[region.name]
        spanned = sorted(currents)
        self.powers_dbm = [min(max(dbm, spanned[0]), spanned[-1]) for dbm in region.powers_dbm]
        """What the radio really sends at each power index."""
        milliamps = np.interp(self.powers_dbm, spanned, [currents[x] for x in spanned])
        self._milliamps: list[float] = milliamps.tolist()
        fastest_dr = region.fastest_dr if fastest_dr is None else fastest_dr
        self.full_power = Setting(fastest_dr, full_power_index)
        once = [
            Setting(fastest_dr, index)
            for index, dbm in enumerate(region.powers_dbm)
            if spanned[0] <= dbm < self.power_dbm(self.full_power)
        ]
        once += [Setting(dr, full_power_index) for dr in range(fastest_dr + 1)]
        every = [x._replace(transmissions=n + 1) for x in once for n in range(most_transmissions)]
        self.settings = dict(sorted((self._level(setting), setting) for setting in every))
        """By level, ascending."""
        self.level_of = cache(self._nearest_level)

    def power_dbm(self, setting: Setting) -> float:
        return self.powers_dbm[self._index(setting)]

    def strength_db(self, setting: Setting) -> float:
        """The power at which one copy at SF7 would be heard as well."""
        rate = self.region.data_rates[setting.dr]
        wider_db = 10 * math.log10(rate.bandwidth_hz / NARROW_HZ)
        return self.power_dbm(setting) + SF_STEP_DB * (rate.sf - 7) - wider_db

    def margin_db(self, setting: Setting, snr_db: float) -> float:
        return snr_db - snr_floor_db(self.region.data_rates[setting.dr].sf)

    def _level(self, setting: Setting) -> float:
        """A label for the learner: the strength, plus the energy of the repeats in dB.

        Decimals keep the labels apart. The settings that earlier releases offered have none.
        """
        level = self.strength_db(setting) + round(10 * math.log10(setting.transmissions), 1)
        slower = self.region.fastest_dr - setting.dr
        is_reduced = self.power_dbm(setting) < self.power_dbm(self.full_power)
        if bool(slower) + is_reduced + (setting.transmissions > 1) > 1:
            level += slower / 100 + setting.transmissions / 1000
        return round(level, 3)

    def _nearest_level(self, setting: Setting) -> float:
        """For a setting that is off the ladder, the next stronger one that is sent as often."""

        def distance(level: float) -> tuple[int, bool, float]:
            other = self.settings[level]
            above_db = self.strength_db(other) - self.strength_db(setting)
            return abs(other.transmissions - setting.transmissions), above_db < 0, abs(above_db)

        return min(self.settings, key=distance)

    def are_alike(self, one: Setting, other: Setting) -> bool:
        """Several power indices may stand for the radio's highest power."""
        same_frames = (one.dr, one.transmissions) == (other.dr, other.transmissions)
        return same_frames and self.power_dbm(one) == self.power_dbm(other)

    def label(self, setting: Setting) -> str:
        repeats = f", sent {setting.transmissions} times" if setting.transmissions > 1 else ""
        sf = self.region.data_rates[setting.dr].sf
        return f"SF{sf}, {self.power_dbm(setting):.3g} dBm{repeats}"

    def airtime_s(self, setting: Setting, payload_bytes: int) -> float:
        rate = self.region.data_rates[setting.dr]
        return setting.transmissions * airtime_s(payload_bytes, rate.sf, rate.bandwidth_hz)

    def energy_mj(self, setting: Setting, payload_bytes: int) -> float:
        milliamps = self._milliamps[self._index(setting)]
        return self._volts * milliamps * self.airtime_s(setting, payload_bytes)

    def costs_mj(self, payload_bytes: int) -> list[float]:
        return [self.energy_mj(setting, payload_bytes) for setting in self.settings.values()]

    def _index(self, setting: Setting) -> int:
        return min(setting.power_index, len(self.powers_dbm) - 1)
