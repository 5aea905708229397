"""A class A device, and the link that it sends over."""

import secrets
from dataclasses import dataclass
from typing import NamedTuple

from tests.chirpstack import frames
from tests.chirpstack.bands import EU868, airtime_s

LINK_ADR, DEV_STATUS, NEW_CHANNEL = 0x03, 0x06, 0x07
TAKES_NEW_CHANNEL = 0b11
TAKES_CHANNELS, TAKES_RATE, TAKES_POWER, HALF_FULL = 0b001, 0b010, 0b100, 127
ADR_ACK_LIMIT, ADR_ACK_DELAY, CONFIRMED_TRIES = 64, 32, 8
SF7_FLOOR_DB, SF_STEP_DB, POWER_STEP_DB, HIGHEST_SNR_DB = -7.5, 2.5, 2, 13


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
    repeats: int
    size: int
    """Of the payload and the MAC answers."""
    transmissions: int
    """Fewer than its repeats if an answer cut them short."""
    delivered: bool


class EndDevice:
    """`link(n)` is the n-th frame's margin in dB at SF7 and full power. NaN is always a loss.

    A repeat meets the fading of the frames that follow. With `interval_s`, the device keeps the
    duty cycle on a clock of its own.
    """

    def __init__(
        self,
        link,
        band=EU868,
        payload_bytes=10,
        first_rate=None,
        power_indices=None,
        confirms=False,
        interval_s=None,
    ):
        self.eui, self.root_key = secrets.token_hex(8), secrets.token_bytes(16)
        self.link, self.band, self.payload = link, band, bytes(payload_bytes)
        self.uplinks, self.downlinks, self.session = [], 0, None
        self.commands, self.refused, self.received = [], [], []
        self.unsent_readings = 0
        """For the duty cycle, or because MAC answers left no room."""
        self._first_rate = band.sf7_rate if first_rate is None else first_rate
        self._power_indices = power_indices or range(band.last_power_index + 1)
        self._confirms, self._interval_s = confirms, interval_s
        self._nonce = self._off_air_s = 0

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

    def send(self):
        """The copies of the next frame that reach the gateway, if no downlink cuts them short."""
        if self._must_stay_off_air():
            self.unsent_readings += 1
            return []
        self._back_off()
        has_room = len(self.payload) + len(self._answers) <= self.band.payloads[self.rate]
        self.unsent_readings += not has_room
        payload = self.payload if has_room else b""
        kind = frames.CONFIRMED_UP if self._confirms else frames.UNCONFIRMED_UP
        flags = frames.ADR | (frames.ADR_ACK_REQ if self._unanswered >= ADR_ACK_LIMIT else 0)
        frame = self.session.uplink(kind, flags, self._counter, self._answers, payload)
        size, first_sf = len(payload) + len(self._answers), self.sf
        heard, tries = self._transmit(frame)
        self.uplinks.append(
            Uplink(
                self._counter, first_sf, self.power_index, self.repeats, size, tries, bool(heard)
            )
        )
        self._off_air_s = tries * airtime_s(size, self.sf) / self.band.duty_cycle
        self._copies_until_heard = min(heard, default=0) + 1
        self._counter, self._unanswered = self._counter + 1, self._unanswered + 1
        self._answers, self._heard = b"", list(heard.values())
        return self._heard

    def retry(self):
        """The latest frame once more, on another channel, as if its acknowledgement was lost."""
        first = self._heard[0]
        (channel,) = set(self.band.channels_hz) - {first.frequency_hz}
        return first._replace(frequency_hz=channel)

    def receive(self, frame):
        if self.session is None:
            self.session = frames.Session.accepted(frame, self.root_key, self._nonce)
            return
        self.downlinks += 1
        self._unanswered = 0
        self.uplinks[-1].transmissions = self._copies_until_heard
        commands, payload = self.session.contents_of(frame)
        self.received += [payload] if payload else []
        while commands:
            if commands[0] == LINK_ADR:
                # Several in a row are one command, and the last gives the setting.
                block = 1
                while commands[5 * block : 5 * block + 1] == bytes([LINK_ADR]):
                    block += 1
                last, commands = commands[5 * (block - 1) :], commands[5 * block :]
                status = self._obey(*divmod(last[1], 16), last[4] & 0x0F or 1)
                self._answers += bytes([LINK_ADR, status]) * block
            elif commands[0] == NEW_CHANNEL:
                self._answers += bytes([NEW_CHANNEL, TAKES_NEW_CHANNEL])
                commands = commands[6:]
            else:
                assert commands[0] == DEV_STATUS, f"Unknown MAC commands: {commands.hex()}"
                self._answers += bytes([DEV_STATUS, HALF_FULL, 10])
                commands = commands[1:]

    def _transmit(self, frame):
        """Returns the copies that are heard, by their number, and how many were sent."""
        heard, band = {}, self.band
        below_full_db = POWER_STEP_DB * max(self.power_index - band.last_full_power_index, 0)
        for copy in range(CONFIRMED_TRIES if self._confirms else self.repeats):
            if self._confirms and copy and copy % 2 == 0:
                self._slow_down()
            margin_db = self.link(len(self.uplinks) + copy) - below_full_db
            if margin_db + SF_STEP_DB * (self.sf - 7) >= 0:
                channel = band.channels_hz[(self._counter + copy) % len(band.channels_hz)]
                snr_db = min(margin_db + SF7_FLOOR_DB, HIGHEST_SNR_DB)
                heard[copy] = Transmission(frame, channel, self.sf, snr_db)
                if self._confirms:
                    break
        return heard, copy + 1

    def _must_stay_off_air(self):
        if self._interval_s is None:
            return False
        self._off_air_s -= self._interval_s
        return self._off_air_s > 0

    def _obey(self, rate, power_index, repeats):
        takes_rate, takes_power = rate in self.band.payloads, power_index in self._power_indices
        self.commands.append((rate, power_index, repeats))
        if takes_rate and takes_power:
            self.rate, self.power_index, self.repeats = rate, power_index, repeats
        else:
            self.refused.append((rate, power_index))
        return TAKES_CHANNELS | TAKES_RATE * takes_rate | TAKES_POWER * takes_power

    def _back_off(self):
        steps, rest = divmod(self._unanswered - ADR_ACK_LIMIT, ADR_ACK_DELAY)
        if steps >= 1 and rest == 0:
            self.power_index = 0
            if steps >= 2:
                self._slow_down()

    def _slow_down(self):
        self.rate = max(self.rate - 1, min(self.band.payloads))
