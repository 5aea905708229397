"""A demo radio together with its gateway, which turns each packet that it hears into a call."""

from dataclasses import dataclass
from math import inf

from budgeted_ucb_client import DecideItem
from budgeted_ucb_sim.world.uplink.radio import UplinkRadio

LOOSE_CAP, UNCAPPED_PACKETS = 30, 30


@dataclass
class Sensor:
    radio: UplinkRadio
    cap: float = LOOSE_CAP
    """It holds once the first packets have shown what the link can do."""
    full_power_until: float = 0
    """For this many packets, its gateway allows only the highest level."""
    dies_after: float = inf
    outage: range = range(0)
    """The packets that are sent while its gateway is down."""
    sent: int = 0
    excused: int = 0

    def next_call(self, device_id: str) -> DecideItem | None:
        """Sends until a packet arrives. The link starts over when it ends."""
        radio = self.radio
        if radio.finished:
            radio.start_again()
        if self.sent >= self.dies_after or not (packet := radio.send_until_heard()):
            return None
        self.sent += 1 + packet.lost
        if self.sent in self.outage:
            self.excused += 1 + packet.lost
            return None
        excused, self.excused = self.excused, 0
        cap = self.cap if self.sent > UNCAPPED_PACKETS else LOOSE_CAP
        call: DecideItem = {"device_id": device_id, "cap": cap}
        call["last"] = {
            "reward": 1,
            "cost": packet.cost,
            "level": packet.level,
            "margin_db": packet.margin_db,
            "lost": packet.lost,
            "excused": excused,
        }
        if self.sent < self.full_power_until:
            call["allowed_levels"] = [radio.transmitter.levels[-1]]
        return call
