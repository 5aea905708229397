"""The regions as a device knows them.

They are stated here again, so that a mistake in the product's tables cannot hide itself.
"""

import math
from typing import NamedTuple


class Band(NamedTuple):
    name: str
    channels_hz: tuple
    payloads: dict
    """The most bytes at each rate that it may use, under the dwell limit where there is one."""
    last_power_index: int
    last_full_power_index: int = 0
    """The indices up to this one all give the most that the radio, or the law, allows."""
    duty_cycle: float = 1
    margin_db: int = 10
    """The server's installation margin."""

    @property
    def id(self):
        return f"{self.name}-{self.margin_db}"

    @property
    def sf7_rate(self):
        return max(self.payloads)


def _channels(first_khz):
    return tuple(1000 * (first_khz + 200 * n) for n in range(2))


_DWELL_PAYLOADS = {2: 11, 3: 53, 4: 125, 5: 242}
_EU868_PAYLOADS = dict(enumerate([51, 51, 51, 115, 242, 242]))

EU868 = Band("EU868", _channels(868_100), _EU868_PAYLOADS, 7, duty_cycle=0.01)
US915 = Band("US915", _channels(902_300), dict(enumerate([11, 53, 125, 242])), 14, 5)
AU915 = Band("AU915", _channels(915_200), _DWELL_PAYLOADS, 14, 4)
AS923 = Band("AS923", _channels(923_200), _DWELL_PAYLOADS, 7, duty_cycle=0.01)
# The product does not support this one.
EU433 = Band("EU433", _channels(433_175), _EU868_PAYLOADS, 5)
BANDS = EU868, US915, AU915, AS923, EU433, *(EU868._replace(margin_db=x) for x in (15, 20, 25))


def airtime_s(size, sf):
    symbols = 8 + 5 * math.ceil((8 * (size + 13) - 4 * sf + 44) / (4 * sf - 8 * (sf >= 11)))
    return (12.25 + symbols) * 2**sf / 125_000
