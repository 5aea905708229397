"""What each supported region allows, from the LoRaWAN Regional Parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

POWER_STEP_DB = 2
SF_STEP_DB = 2.5
NARROW_HZ = 125_000


class UnsupportedRegionError(ValueError):
    pass


@dataclass(frozen=True, slots=True)
class DataRate:
    sf: int
    bandwidth_hz: int
    max_payload: int
    """In bytes, shared with any MAC commands that ride along."""


@dataclass(frozen=True, slots=True)
class Region:
    name: str
    data_rates: Mapping[int, DataRate]
    """The LoRa uplink rates, by their number."""
    max_power_dbm: int
    max_power_index: int

    def power_dbm(self, index: int) -> int:
        return self.max_power_dbm - POWER_STEP_DB * index


EU868 = Region(
    "EU868",
    {
        0: DataRate(12, NARROW_HZ, 51),
        1: DataRate(11, NARROW_HZ, 51),
        2: DataRate(10, NARROW_HZ, 51),
        3: DataRate(9, NARROW_HZ, 115),
        4: DataRate(8, NARROW_HZ, 222),
        5: DataRate(7, NARROW_HZ, 222),
        6: DataRate(7, 250_000, 222),
    },
    max_power_dbm=16,
    max_power_index=7,
)
US915 = Region(
    "US915",
    {
        0: DataRate(10, NARROW_HZ, 11),
        1: DataRate(9, NARROW_HZ, 53),
        2: DataRate(8, NARROW_HZ, 125),
        3: DataRate(7, NARROW_HZ, 222),
        4: DataRate(8, 500_000, 222),
    },
    max_power_dbm=30,
    max_power_index=14,
)
REGIONS = {region.name: region for region in (EU868, US915)}


def region_named(name: str) -> Region:
    """Takes ChirpStack's configuration ids too, such as `us915_1`."""
    try:
        return REGIONS[name.upper().partition("_")[0]]
    except KeyError:
        raise UnsupportedRegionError(
            f"The region {name!r} is not supported, only {' and '.join(REGIONS)}."
        ) from None


def snr_floor_db(sf: int) -> float:
    """The lowest SNR at which a frame is still demodulated."""
    return -7.5 - SF_STEP_DB * (sf - 7)
