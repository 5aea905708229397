"""An uplink, as a network server tells of it."""

from collections.abc import Mapping
from typing import NamedTuple


class Uplink(NamedTuple):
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
    gateways: tuple[str, ...]
    frequency_hz: int
    airtime_s: float
    tenant_id: str = ""

    def frames_since(self, previous: "Uplink") -> int | None:
        """How far the counter moved: 0 for a repeat or a late event, None for a new session."""
        if self.dev_addr == previous.dev_addr and self.f_cnt >= previous.f_cnt:
            return self.f_cnt - previous.f_cnt
        return 0 if self.time_ns < previous.time_ns else None
