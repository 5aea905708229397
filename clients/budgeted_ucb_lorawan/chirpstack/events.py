"""ChirpStack's `up` events, as JSON or protobuf."""

import math

from chirpstack_api.integration import UplinkEvent
from google.protobuf import json_format
from google.protobuf.message import DecodeError

from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.airtime import LARGEST_PAYLOAD_BYTES, airtime_s


def parse_uplink(message: bytes) -> Uplink:
    event = UplinkEvent()
    try:
        # As protobuf, that byte would open a group, and the event has none.
        if message.startswith(b"{"):
            json_format.Parse(message, event, ignore_unknown_fields=True)
        else:
            event.ParseFromString(message)
    except (json_format.ParseError, DecodeError, ValueError):
        event.Clear()
    device = event.device_info
    if not (device.dev_eui and event.dev_addr and event.HasField("tx_info")):
        raise ControllerError("A message was ignored: it is not an uplink event of ChirpStack 4.")
    # The server's own clock comes first, since a gateway's may be wrong.
    received = max((each.ns_time.ToNanoseconds() for each in event.rx_info), default=0)
    lora, size = event.tx_info.modulation.lora, min(len(event.data), LARGEST_PAYLOAD_BYTES)
    is_lora = 5 <= lora.spreading_factor <= 12 and lora.bandwidth in (125_000, 250_000, 500_000)
    return Uplink(
        event_id=event.deduplication_id or f"{event.dev_addr}-{event.f_cnt}",
        eui=device.dev_eui.lower(),
        name=device.device_name,
        profile_id=device.device_profile_id,
        profile_name=device.device_profile_name,
        tags=dict(device.tags),
        dev_addr=event.dev_addr,
        f_cnt=event.f_cnt,
        time_ns=received or event.time.ToNanoseconds(),
        adr=event.adr,
        confirmed=event.confirmed,
        dr=event.dr,
        payload_bytes=len(event.data),
        snr_db=max((x.snr for x in event.rx_info if math.isfinite(x.snr)), default=None),
        relayed=event.HasField("relay_rx_info"),
        gateways=tuple(each.gateway_id for each in event.rx_info),
        frequency_hz=event.tx_info.frequency,
        airtime_s=airtime_s(size, lora.spreading_factor, lora.bandwidth) if is_lora else 0.0,
    )
