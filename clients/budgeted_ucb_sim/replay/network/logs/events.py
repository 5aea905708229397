"""What an uplink event says, in the words of ChirpStack 3 or 4 or The Things Stack."""

import re
from base64 import b64decode
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from math import nan
from typing import Any, NamedTuple

from budgeted_ucb_lorawan.regions import EU868, NARROW_HZ, US915

Event = dict[str, Any]

# Elsewhere, the usual rates are numbered as in EU868.
US915_UPLINKS_HZ = (902e6, 915e6)
HEX = re.compile(r"(?:[0-9a-f]{2})+|(?:[0-9A-F]{2})+")


class Uplink(NamedTuple):
    device: str
    counter: int
    time_s: float
    """NaN if the event has none."""
    signals: list[tuple[float, float]]
    """Each gateway's SNR and RSSI."""
    rate: tuple[int, int] | None
    """The spreading factor and bandwidth, if it is LoRa."""
    payload_bytes: int


def _chirpstack_4(event: Event) -> Uplink | None:
    if "rxInfo" not in event and "fCnt" not in event:
        return None
    gateways = event.get("rxInfo") or []
    lora = ((event.get("txInfo") or {}).get("modulation") or {}).get("lora")
    return Uplink(
        _eui(event["deviceInfo"]["devEui"]),
        event.get("fCnt", 0),
        _time_s(event.get("time")),
        _signals(gateways, "snr"),
        _rate(lora, "spreadingFactor"),
        _base64_bytes(event.get("data") or ""),
    )


def _chirpstack_3(event: Event) -> Uplink | None:
    # A join has gateways too, and an acknowledgement a counter.
    if "fPort" not in event and not ("fCnt" in event and "rxInfo" in event):
        return None
    gateways, data = event.get("rxInfo") or [], event.get("data") or ""
    stamp = event.get("publishedAt") or event.get("_date")
    return Uplink(
        _eui(event["devEUI"]),
        event.get("fCnt", 0),
        _time_s(stamp or next(filter(None, (each.get("time") for each in gateways)), None)),
        _signals(gateways, "loRaSNR"),
        _chirpstack_3_rate(event),
        len(data) // 2 if HEX.fullmatch(data) and data.strip("A") else _base64_bytes(data),
    )


def _chirpstack_3_rate(event: Event) -> tuple[int, int] | None:
    if not (sent := event.get("txInfo") or {}) and "dr" not in event:
        return None
    if lora := sent.get("loRaModulationInfo"):
        return int(lora["spreadingFactor"]), 1000 * int(lora["bandwidth"])
    low, high = US915_UPLINKS_HZ
    region = US915 if low <= float(sent.get("frequency", 0)) < high else EU868
    rate = region.data_rates.get(int(sent.get("dr") or event.get("dr") or 0))
    return (rate.sf, rate.bandwidth_hz) if rate else None


def _things_stack(event: Event) -> Uplink | None:
    if (message := event.get("uplink_message")) is None or event.get("simulated"):
        return None
    ids = event["end_device_ids"]
    lora = ((message.get("settings") or {}).get("data_rate") or {}).get("lora")
    return Uplink(
        # A device that was activated by hand need have no EUI.
        _eui(ids["dev_eui"]) if "dev_eui" in ids else str(ids["device_id"]),
        message.get("f_cnt", 0),
        _time_s(message.get("received_at") or event.get("received_at")),
        _signals(message.get("rx_metadata") or [], "snr"),
        _rate(lora, "spreading_factor"),
        _base64_bytes(message.get("frm_payload") or ""),
    )


class Server(NamedTuple):
    name: str
    mark: str
    """A key that every event of a device has."""
    uplink: Callable[[Event], Uplink | None]
    """None for another kind of event. It raises one of `MALFORMED` on a value of the wrong kind."""


MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
SERVERS = (
    Server("ChirpStack 4", "deviceInfo", _chirpstack_4),
    Server("ChirpStack 3", "devEUI", _chirpstack_3),
    Server("The Things Stack", "end_device_ids", _things_stack),
)


def recognised(event: Event) -> tuple[Server, Event] | None:
    """The Things Stack's storage wraps an event in `result`, and its console in `data`."""
    for inner in (event, event.get("result"), event.get("data")):
        if isinstance(inner, dict):
            for server in SERVERS:
                if server.mark in inner:
                    return server, inner
    return None


@lru_cache(maxsize=4096)
def _eui(text: str) -> str:
    """ChirpStack 3 writes it in hexadecimal or in base64, depending on a setting."""
    return (b64decode(text, validate=True) if text.endswith("=") else bytes.fromhex(text)).hex()


def _rate(lora: Event | None, sf: str) -> tuple[int, int] | None:
    return (int(lora[sf]), int(lora.get("bandwidth", NARROW_HZ))) if lora else None


def _signals(gateways: list[Event], snr: str) -> list[tuple[float, float]]:
    """An SNR of 0 is left out."""
    return [
        (float(each.get(snr, 0)), float(each.get("rssi") or nan))
        for each in gateways
        if (snr in each or "rssi" in each) and each.get(snr, 0) is not None
    ]


def _time_s(stamp: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        return datetime.fromisoformat(stamp).timestamp()
    return nan


def _base64_bytes(data: str) -> int:
    return len(data.rstrip("=")) * 3 // 4
