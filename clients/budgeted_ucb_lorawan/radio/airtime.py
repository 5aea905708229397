"""How long an uplink is on the air."""

import math
from functools import cache

from budgeted_ucb_lorawan.radio.regions import NARROW_HZ

# Header, address, control, counter, port and integrity code.
FRAME_OVERHEAD_BYTES = 13
LARGEST_PAYLOAD_BYTES = 255
# The preamble's 12.25, and the 8 that every frame starts with.
FIXED_SYMBOLS = 20.25
# From this length on, a symbol carries two bits fewer.
SLOW_SYMBOL_S = 0.016


@cache
def airtime_s(payload_bytes: int, sf: int, bandwidth_hz: int = NARROW_HZ) -> float:
    """For an application payload of this size, at coding rate 4/5."""
    symbol_s = (1 << sf) / bandwidth_hz
    bits = 8 * (payload_bytes + FRAME_OVERHEAD_BYTES) - 4 * sf + 44
    bits_per_block = 4 * (sf - 2 if symbol_s >= SLOW_SYMBOL_S else sf)
    return symbol_s * (FIXED_SYMBOLS + max(0, 5 * math.ceil(bits / bits_per_block)))
