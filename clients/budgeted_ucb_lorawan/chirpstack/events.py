"""ChirpStack's `up` and `log` events, as JSON or protobuf."""

import math
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

from chirpstack_api import integration
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.airtime import LARGEST_PAYLOAD_BYTES, airtime_s

Unsigned = Annotated[int, Field(ge=0, lt=2**32)]
Text = Annotated[str, Field(min_length=1)]
NEVER = datetime.fromtimestamp(0, UTC)


class _Part(BaseModel):
    """Protobuf's own reader of JSON would take longer than all else that an uplink needs."""

    model_config = ConfigDict(alias_generator=to_camel, frozen=True)


class _Device(_Part):
    dev_eui: Text
    device_name: str = ""
    device_profile_id: str = ""
    device_profile_name: str = ""
    tenant_id: str = ""
    tags: dict[str, str] = Field(default_factory=dict)


class _Reception(_Part):
    gateway_id: str = ""
    snr: float = 0.0
    ns_time: datetime | None = None


class _Lora(_Part):
    spreading_factor: int = 0
    bandwidth: int = 0


class _Modulation(_Part):
    lora: _Lora = _Lora()


class _Transmission(_Part):
    frequency: Unsigned = 0
    modulation: _Modulation = _Modulation()


class _Up(_Part):
    device_info: _Device
    dev_addr: Text
    tx_info: _Transmission
    rx_info: tuple[_Reception, ...] = ()
    deduplication_id: str = ""
    time: datetime | None = None
    f_cnt: Unsigned = 0
    dr: Unsigned = 0
    adr: bool = False
    confirmed: bool = False
    data: str = ""
    relay_rx_info: object = None


class _Log(_Part):
    device_info: _Device
    code: str | int = ""


Event = TypeVar("Event", _Up, _Log)


def parse_uplink(message: bytes) -> Uplink:
    if (event := _parse(message, _Up, integration.UplinkEvent)) is None:
        raise ControllerError("A message was ignored: it is not an uplink event of ChirpStack 4.")
    # The server's own clock comes first, since a gateway's may be wrong.
    received_s = [each.ns_time.timestamp() for each in event.rx_info if each.ns_time]
    device, lora = event.device_info, event.tx_info.modulation.lora
    payload_bytes = len(event.data.rstrip("=")) * 3 // 4  # It is in base 64.
    is_lora = 5 <= lora.spreading_factor <= 12 and lora.bandwidth in (125_000, 250_000, 500_000)
    frame = min(payload_bytes, LARGEST_PAYLOAD_BYTES), lora.spreading_factor, lora.bandwidth
    return Uplink(
        event_id=event.deduplication_id or f"{event.dev_addr}-{event.f_cnt}",
        eui=device.dev_eui.lower(),
        name=device.device_name,
        profile_id=device.device_profile_id,
        profile_name=device.device_profile_name,
        tags=device.tags,
        dev_addr=event.dev_addr,
        f_cnt=event.f_cnt,
        time_ns=1000 * round(1e6 * max(received_s or [(event.time or NEVER).timestamp()])),
        adr=event.adr,
        confirmed=event.confirmed,
        dr=event.dr,
        payload_bytes=payload_bytes,
        snr_db=max((x.snr for x in event.rx_info if math.isfinite(x.snr)), default=None),
        relayed=event.relay_rx_info is not None,
        gateways=tuple(each.gateway_id for each in event.rx_info),
        frequency_hz=event.tx_info.frequency,
        airtime_s=airtime_s(*frame) if is_lora else 0.0,
        tenant_id=device.tenant_id,
    )


def parse_retry(message: bytes) -> str | None:
    """The device's EUI, if this `log` event says that its latest frame was heard once more."""
    event = _parse(message, _Log, integration.LogEvent)
    if event is None or event.code != "UPLINK_F_CNT_RETRANSMISSION":
        return None
    return event.device_info.dev_eui.lower()


def _parse(message: bytes, model: type[Event], protobuf: Any) -> Event | None:
    try:
        # As protobuf, that byte would open a group, and the events have none.
        if message.startswith(b"{"):
            return model.model_validate_json(message)
        return model.model_validate(MessageToDict(protobuf.FromString(message)))
    except (DecodeError, ValueError):
        return None
