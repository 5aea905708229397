"""Reads one uplink out of an event or a table's row, by its source's field names."""

import json
import struct
from base64 import b64decode
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from math import isnan, nan
from typing import Any, NamedTuple, TypeVar
from zlib import crc32

from budgeted_ucb_lorawan.radio.airtime import FRAME_OVERHEAD_BYTES
from budgeted_ucb_lorawan.radio.regions import EU868, NARROW_HZ, REGIONS, Region, region_at
from budgeted_ucb_lorawan.replay.logs import values
from budgeted_ucb_lorawan.replay.logs.sources import Path, Source

T = TypeVar("T")

# The spreading factor of a frame that is not LoRa, and of one whose log has no rates.
NOT_LORA, UNKNOWN_SF = 0, 1
UNCONFIRMED_UP, CONFIRMED_UP = 2, 4
_NOT_UPLINKS = "down", "join", "status", "error"
_ABSENT = object()


class Uplink(NamedTuple):
    device: str
    name: Any
    counter: int
    time: Any
    signals: list[tuple[float, float]]
    """Each gateway's SNR and RSSI."""
    sf: int
    bandwidth_hz: int
    region: Region | None
    payload_bytes: int | None
    flags: tuple[bool, bool]
    """Whether it is confirmed, and whether its ADR bit is off."""
    address: int
    """A checksum of its session's address, or 0 if the log has none."""


def read_uplink(event: Any, source: Source, region: Region | None) -> Uplink | None:
    """None for another kind of event. Raises one of `values.MALFORMED` for a faulty one."""
    fields = source.fields

    def get(role: str) -> Any:
        return first_value(event, fields[role]) if role in fields else None

    kind = str(get("kind") or "").lower()
    if get("simulated") or (kind and any(word in kind for word in _NOT_UPLINKS)):
        return None
    if "frame" in fields:
        header = _header(b64decode(get("frame")))
    else:
        header = _header_from_fields(get, source)
    if header is None:
        return None
    region = region or _region(get("region"), get("frequency"))
    sf, bandwidth_hz = _rate(get, source, region or EU868)
    device, counter, payload_bytes, flags = header
    signals = _signals(event, source)
    address = crc32(str(get("address") or "").lower().encode(errors="replace"))
    known = signals, sf, bandwidth_hz, region, payload_bytes, flags, address
    device_id, shown = values.device(device)
    return Uplink(device_id, get("name") or shown, counter, get("time"), *known)


def first_value(event: Any, paths: Sequence[Path]) -> Any:
    for path in paths:
        for value in _walk(event, path):
            if value is not _ABSENT and value is not None and value != "":
                return value
    return None


def _walk(node: Any, path: Path) -> list[Any]:
    """The values at the path's end. A table's cell may hold JSON."""
    for place, key in enumerate(path):
        if isinstance(node, str):
            node = _parsed(node)
        if node is None:
            return [_ABSENT]
        if key == "*":
            return [value for item in node for value in _walk(item, path[place + 1 :])]
        if isinstance(key, int):
            node = node[key] if key < len(node) else None
        elif (node := node.get(key, _ABSENT)) is _ABSENT:
            break
    return [node]


@lru_cache(maxsize=8)
def _parsed(cell: str) -> Any:
    try:
        return json.loads(cell) if cell.strip() else None
    except RecursionError:
        raise ValueError("nested too deeply") from None


_Header = tuple[str, int, int | None, tuple[bool, bool]]


def _header(frame: bytes) -> _Header | None:
    """A gateway's log has only the frame as it was on the air."""
    if len(frame) < FRAME_OVERHEAD_BYTES - 1 or frame[0] >> 5 not in (UNCONFIRMED_UP, CONFIRMED_UP):
        return None
    address, control, counter = struct.unpack_from("<IBH", frame, 1)
    size = max(len(frame) - FRAME_OVERHEAD_BYTES - (control & 0x0F), 0)
    return f"{address:08x}", counter, size, (frame[0] >> 5 == CONFIRMED_UP, not control & 0x80)


def _header_from_fields(get: Any, source: Source) -> _Header | None:
    device, counter = get("device"), get("counter")
    device = source.unnamed_device if device is None else device
    if device is None or (counter is None and not source.omits_zeros):
        if source.marks or get("kind"):
            return None
        raise ValueError(f"the {'device' if device is None else 'counter'} is empty")
    size, payload, adr = get("size"), get("payload"), get("adr")
    if size is not None:
        size = _if_sound(values.whole, size)
    elif isinstance(payload, str):
        size = values.payload_bytes(payload)
    elif source.marks:
        size = 0
    is_off = source.omits_zeros and "adr" in source.fields if adr is None else not values.flag(adr)
    is_confirmed = values.flag(get("confirmed")) or str(get("kind")).lower().startswith("confirmed")
    flags = is_confirmed, is_off
    return str(device)[: 2 * values.LONGEST_NAME], values.whole(counter or 0), size, flags


def _if_sound(read: Callable[[Any], T], value: Any) -> T | None:
    """A field that a replay can do without must not cost it the uplink."""
    with suppress(*values.MALFORMED):
        return None if value is None else read(value)
    return None


def _region(name: Any, frequency: Any) -> Region | None:
    if name and (named := REGIONS.get(str(name).upper()[:5])):
        return named
    frequency_hz = _if_sound(values.frequency_hz, frequency)
    return None if frequency_hz is None else region_at(frequency_hz)


def _rate(get: Any, source: Source, region: Region) -> tuple[int, int]:
    sf, dr, bandwidth = get("sf"), get("dr"), get("bandwidth")
    given_hz = _if_sound(values.bandwidth_hz, bandwidth) or NARROW_HZ
    if spelled := values.rate_in(sf) or values.rate_in(dr):
        return spelled[0], spelled[1] or given_hz
    if sf is not None:
        return (values.whole(sf), given_hz) if str(sf).strip()[:1].isdigit() else (NOT_LORA, 0)
    if dr is None and source.omits_zeros and "dr" in source.fields and get("frequency"):
        dr = 0
    if dr is None:
        return NOT_LORA if {"sf", "dr"} & source.fields.keys() else UNKNOWN_SF, given_hz
    rate = region.data_rates.get(values.whole(str(dr).upper().removeprefix("DR")))
    return (rate.sf, rate.bandwidth_hz) if rate else (NOT_LORA, 0)


def _signals(event: Any, source: Source) -> list[tuple[float, float]]:
    snrs, rssis = (
        [value for path in source.fields.get(role, ()) for value in _walk(event, path)]
        for role in ("snr", "rssi")
    )
    if len(snrs) != len(rssis):  # Alternative names for one gateway's SNR, or no RSSI at all.
        snrs = [snr for snr in snrs if snr is not _ABSENT] or [_ABSENT]
        rssis = rssis if len(rssis) == len(snrs) else [_ABSENT] * len(snrs)
    signals = []
    for snr, rssi in zip(snrs, rssis, strict=True):
        has_rssi = rssi is not _ABSENT and rssi is not None
        if snr is _ABSENT:
            snr = 0 if source.omits_zeros and has_rssi else None
        if snr is not None and not isnan(snr_db := values.number(snr)):
            signals.append((snr_db, (_if_sound(values.number, rssi) if has_rssi else None) or nan))
    return signals
