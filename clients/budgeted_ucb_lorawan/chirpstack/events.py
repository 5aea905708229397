"""ChirpStack's `up` events, as JSON or protobuf."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from chirpstack_api.integration import UplinkEvent
from google.protobuf import json_format
from google.protobuf.message import DecodeError

from budgeted_ucb_lorawan.chirpstack.options import ControllerError


@dataclass(frozen=True, slots=True)
class Uplink:
    event_id: str
    eui: str
    name: str
    profile_id: str
    profile_name: str
    tags: Mapping[str, str]
    """The application's, the profile's and the device's, merged."""
    dev_addr: str
    f_cnt: int
    time_ns: int
    adr: bool
    confirmed: bool
    dr: int
    payload_bytes: int
    snr_db: float | None
    """At the gateway that heard it best."""
    relayed: bool

    def frames_since(self, previous: "Uplink") -> int | None:
        """How far the counter moved: 0 for a repeat or a late event, None for a new session."""
        if self.dev_addr == previous.dev_addr and self.f_cnt >= previous.f_cnt:
            return self.f_cnt - previous.f_cnt
        return 0 if self.time_ns < previous.time_ns else None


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
    )
