"""Rate and power as one list of levels in dB, and the energy that an uplink costs at each."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from budgeted_ucb_lorawan.airtime import airtime_s
from budgeted_ucb_lorawan.regions import NARROW_HZ, SF_STEP_DB, Region

Currents = Mapping[float, float]
"""A radio's current in mA, by radiated power in dBm."""

DEFAULT_CURRENTS: Mapping[str, Currents] = {
    # An SX1261, behind an antenna that adds 2 dB.
    "EU868": {2: 9.8, 4: 11.4, 6: 12.9, 8: 14.7, 10: 16.6, 12: 18.5, 14: 21.9, 16: 25.5},
    # An SX1276.
    "US915": {7: 20, 13: 29, 17: 87, 20: 120},
}


class Setting(NamedTuple):
    dr: int
    power_index: int

    def __str__(self) -> str:
        return f"DR{self.dr}/{self.power_index}"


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
    """The fastest rate from the lowest power up, and then each slower rate at full power.

    The radio is taken to have the powers that `currents` spans, and no others.
    """

    def __init__(self, region: Region, currents: Currents | None, volts: float) -> None:
        self.region, self._volts = region, volts
        currents = currents or DEFAULT_CURRENTS[region.name]
        self._dbm = sorted(currents)
        self._milliamps = [currents[dbm] for dbm in self._dbm]
        rates = [dr for dr, rate in region.data_rates.items() if rate.bandwidth_hz == NARROW_HZ]
        reduced = [
            Setting(max(rates), index)
            for index in range(1, region.max_power_index + 1)
            if self._dbm[0] <= region.power_dbm(index) < self._dbm[-1]
        ]
        steps = sorted([*reduced, *(Setting(dr, 0) for dr in rates)], key=self.height_db)
        self.settings = {self.height_db(setting): setting for setting in steps}
        """By level, ascending."""

    def height_db(self, setting: Setting) -> float:
        rate = self.region.data_rates[setting.dr]
        wider_db = 10 * math.log10(rate.bandwidth_hz / NARROW_HZ)
        return self._power_dbm(setting) + SF_STEP_DB * (rate.sf - 7) - wider_db

    def level_of(self, setting: Setting) -> float:
        """For a setting that is off the ladder, the next level up."""
        height = self.height_db(setting)
        return min((x for x in self.settings if x >= height), default=max(self.settings))

    def energy_mj(self, setting: Setting, payload_bytes: int) -> float:
        rate = self.region.data_rates[setting.dr]
        milliamps = float(np.interp(self._power_dbm(setting), self._dbm, self._milliamps))
        return self._volts * milliamps * airtime_s(payload_bytes, rate.sf, rate.bandwidth_hz)

    def costs_mj(self, payload_bytes: int) -> list[float]:
        return [self.energy_mj(setting, payload_bytes) for setting in self.settings.values()]

    def carrying(self, payload_bytes: int) -> list[float]:
        """The levels whose rate takes this payload, or else those that take the most."""
        limits = {x: self.region.data_rates[s.dr].max_payload for x, s in self.settings.items()}
        needed = min(payload_bytes, max(limits.values()))
        return [level for level, limit in limits.items() if limit >= needed]

    def _power_dbm(self, setting: Setting) -> float:
        return min(max(self.region.power_dbm(setting.power_index), self._dbm[0]), self._dbm[-1])
