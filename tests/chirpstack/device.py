"""A class A device, and the link that it sends over."""

import secrets
from dataclasses import dataclass
from typing import NamedTuple

from tests.chirpstack import frames

LINK_ADR, DEV_STATUS = 0x03, 0x06
ALL_ACCEPTED, HALF_FULL = 0b111, 127
ADR_ACK_LIMIT, ADR_ACK_DELAY = 64, 32
SF7_FLOOR_DB, SF_STEP_DB, POWER_STEP_DB, HIGHEST_SNR_DB = -7.5, 2.5, 2, 13


class Band(NamedTuple):
    """Stated here again, so that a mistake in the product's tables cannot hide itself."""

    name: str
    channels_hz: tuple
    sf7_rate: int
    last_power_index: int


EU868 = Band("EU868", (868_100_000, 868_300_000, 868_500_000), 5, 7)
US915 = Band("US915", (902_300_000, 902_500_000, 902_700_000), 3, 14)


class Transmission(NamedTuple):
    frame: bytes
    frequency_hz: int
    sf: int
    snr_db: float


@dataclass
class Uplink:
    """What really happened to one frame."""

    counter: int
    sf: int
    power_index: int
    size: int
    """Of the payload and the MAC answers."""
    transmissions: int
    delivered: bool


class EndDevice:
    """`link(n)` is the n-th frame's margin in dB at SF7 and full power. NaN is always a loss.

    A repeat meets the fading of the frames that follow.
    """

    def __init__(self, link, band=EU868, payload_bytes=10, first_rate=None):
        self.eui, self.root_key = secrets.token_hex(8), secrets.token_bytes(16)
        self.link, self.band, self.payload = link, band, bytes(payload_bytes)
        self.uplinks, self.downlinks, self.session = [], 0, None
        self._first_rate = band.sf7_rate if first_rate is None else first_rate
        self._nonce = 0

    @property
    def sf(self):
        return 7 + self.band.sf7_rate - self.rate

    def join_request(self):
        """It is always heard."""
        self._nonce += 1
        self.session, self.rate, self.power_index, self.repeats = None, self._first_rate, 0, 1
        self._counter, self._unanswered, self._answers = 0, 0, b""
        frame = frames.join_request(self.eui, self.root_key, self._nonce)
        return Transmission(frame, self.band.channels_hz[0], self.sf, 0)

    def send(self, kind=frames.UNCONFIRMED_UP):
        """The copies of the next frame that reach the gateway, if no downlink cuts them short."""
        self._back_off()
        flags = frames.ADR | (frames.ADR_ACK_REQ if self._unanswered >= ADR_ACK_LIMIT else 0)
        frame = self.session.uplink(kind, flags, self._counter, self._answers, self.payload)
        heard = {}
        for copy in range(self.repeats):
            margin_db = self.link(len(self.uplinks) + copy) - POWER_STEP_DB * self.power_index
            if margin_db + SF_STEP_DB * (self.sf - 7) >= 0:
                channel = self.band.channels_hz[(self._counter + copy) % len(self.band.channels_hz)]
                snr_db = min(margin_db + SF7_FLOOR_DB, HIGHEST_SNR_DB)
                heard[copy] = Transmission(frame, channel, self.sf, snr_db)
        size = len(self.payload) + len(self._answers)
        self.uplinks.append(
            Uplink(self._counter, self.sf, self.power_index, size, self.repeats, bool(heard))
        )
        self._copies_until_heard = min(heard, default=0) + 1
        self._counter, self._unanswered, self._answers = (
            self._counter + 1,
            self._unanswered + 1,
            b"",
        )
        return list(heard.values())

    def receive(self, frame):
        if self.session is None:
            self.session = frames.Session.accepted(frame, self.root_key, self._nonce)
            return
        self.downlinks += 1
        self._unanswered = 0
        self.uplinks[-1].transmissions = self._copies_until_heard
        commands = self.session.commands_in(frame)
        while commands:
            if commands[0] == LINK_ADR:
                self._obey(*divmod(commands[1], 16), commands[4] & 0x0F)
                self._answers += bytes([LINK_ADR, ALL_ACCEPTED])
                commands = commands[5:]
            else:
                assert commands[0] == DEV_STATUS, f"Unknown MAC commands: {commands.hex()}"
                self._answers += bytes([DEV_STATUS, HALF_FULL, 10])
                commands = commands[1:]

    def _obey(self, rate, power_index, repeats):
        assert rate <= self.band.sf7_rate, f"Told to use DR{rate}"
        assert power_index <= self.band.last_power_index, f"Told to use index {power_index}"
        self.rate, self.power_index, self.repeats = rate, power_index, repeats or 1

    def _back_off(self):
        steps, rest = divmod(self._unanswered - ADR_ACK_LIMIT, ADR_ACK_DELAY)
        if steps >= 1 and rest == 0:
            self.power_index = 0
            if steps >= 2:
                self.rate = max(self.rate - 1, 0)
