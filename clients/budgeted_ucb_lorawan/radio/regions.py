"""What each supported region allows, from the LoRaWAN Regional Parameters.

The controller, its plugin and `replay` all take their facts from this table.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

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
    max_downlink: int
    """The payload of a downlink that answers an uplink at this rate in the first window."""


@dataclass(frozen=True, slots=True, eq=False)
class Region:
    name: str
    data_rates: Mapping[int, DataRate]
    """The LoRa uplink rates from SF12 to SF7, by their number."""
    powers_dbm: tuple[int, ...]
    """By power index."""
    older_powers_dbm: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """By the version of the Regional Parameters."""
    duty_cycle: float = 1.0
    dwell_payloads: Mapping[int, int] | None = None
    """What each rate carries in 400 ms, where a device may start under that limit."""
    downlink_hz: int = NARROW_HZ
    second_window_sf: int = 12

    @property
    def fastest_dr(self) -> int:
        """SF7 at 125 kHz."""
        return max(dr for dr, rate in self.data_rates.items() if rate.bandwidth_hz == NARROW_HZ)

    def max_payload(self, dr: int, has_dwell_limit: bool) -> int | None:
        """None if the rate cannot be used at all."""
        if has_dwell_limit and self.dwell_payloads is not None:
            return self.dwell_payloads.get(dr)
        return self.data_rates[dr].max_payload


def _steps(most_dbm: int, last_index: int) -> tuple[int, ...]:
    return tuple(most_dbm - 2 * index for index in range(last_index + 1))


def _narrow(payloads: tuple[int, ...], downlinks: tuple[int, ...] = ()) -> dict[int, DataRate]:
    """From the slowest rate, DR0, to SF7."""
    sizes = zip(payloads, downlinks or payloads, strict=True)
    return {
        dr: DataRate(6 + len(payloads) - dr, NARROW_HZ, payload, downlink)
        for dr, (payload, downlink) in enumerate(sizes)
    }


_USUAL_PAYLOADS = (51, 51, 51, 115, 242, 242)
_DWELL_PAYLOADS = {2: 11, 3: 53, 4: 125, 5: 242, 6: 242}
_SF7_WIDE, _SF8_WIDE = DataRate(7, 250_000, 242, 242), DataRate(8, 500_000, 242, 242)

EU868 = Region(
    "EU868",
    _narrow(_USUAL_PAYLOADS) | {6: _SF7_WIDE},
    _steps(16, 7),
    # Up to 1.0.1, some stacks step by 2 dB and Semtech's by 3. The lower power is the safer guess.
    {"1.0.1": (16, 14, 11, 8, 5, 2), "1.0.2A": _steps(16, 5)},
    duty_cycle=0.01,
)
US915 = Region(
    "US915",
    _narrow((11, 53, 125, 242), downlinks=(242,) * 4) | {4: _SF8_WIDE},
    _steps(30, 14),
    dict.fromkeys(("1.0.2A", "1.0.2B"), _steps(30, 10)),
    downlink_hz=500_000,
)
AU915 = Region(
    "AU915",
    _narrow(_USUAL_PAYLOADS, downlinks=(53, 129, 242, 242, 242, 242)) | {6: _SF8_WIDE},
    _steps(30, 14),
    dict.fromkeys(("1.0.2A", "1.0.2B", "1.1.0A"), _steps(30, 10)),
    dwell_payloads=_DWELL_PAYLOADS,
    downlink_hz=500_000,
)
AS923 = Region(
    "AS923",
    # Only the latest versions carry 115 at DR2. A server may hold downlinks to the dwell time.
    _narrow(_USUAL_PAYLOADS, downlinks=(0, 0, 11, 53, 125, 242)) | {6: _SF7_WIDE},
    _steps(16, 7),
    {"1.0.2A": _steps(14, 5)},
    duty_cycle=0.01,
    dwell_payloads=_DWELL_PAYLOADS,
    second_window_sf=10,
)
IN865 = Region("IN865", _narrow(_USUAL_PAYLOADS), _steps(30, 10), second_window_sf=10)
KR920 = Region(
    "KR920", _narrow(_USUAL_PAYLOADS), _steps(14, 7), {"1.0.2A": (20, 14, 10, 8, 5, 2, 0)}
)
REGIONS = {region.name: region for region in (EU868, US915, AU915, AS923, IN865, KR920)}


def region_named(name: str) -> Region:
    """Takes a variant's name or a configuration id too, such as `AS923-2` or `us915_1`."""
    try:
        return REGIONS[name.upper().replace("-", "_").partition("_")[0]]
    except KeyError:
        raise UnsupportedRegionError(
            f"The region {name!r} is not supported, only {', '.join(REGIONS)}."
        ) from None


def region_at(frequency_hz: float) -> Region | None:
    """The likeliest for an uplink. Above 915 MHz the regions overlap, and usual channels decide."""
    mhz = frequency_hz / 1e6
    if 863 <= mhz < 870:
        return IN865 if 865 <= mhz < 867 else EU868
    if 902 <= mhz < 920:
        return US915 if mhz < 915 else AU915
    if 920 <= mhz < 928:
        return KR920 if mhz < 923.35 and round(10 * mhz) % 2 else AS923
    return None


@cache
def for_version(region: Region, mac_version: str, revision: str) -> Region:
    """The region as a device of this LoRaWAN version, such as `1.0.2` and `A`, knows it."""
    version = "1.0.2A" if mac_version < "1.0.2" else mac_version + ("A" if revision == "A" else "B")
    if region is AU915 and version == "1.0.2A":
        raise UnsupportedRegionError(
            "Up to version 1.0.2 A, stacks disagree on the numbers of AU915's data rates."
        )
    older = region.older_powers_dbm.get(version)
    if mac_version < "1.0.2":
        older = region.older_powers_dbm.get("1.0.1", older)
    return region if older is None else replace(region, powers_dbm=older)


def snr_floor_db(sf: int) -> float:
    """The lowest SNR at which a frame is still demodulated."""
    return -7.5 - SF_STEP_DB * (sf - 7)
