"""What a network server remembers of a joined device, and the MAC commands that it sends it.

Unlike ChirpStack, it manages no channels.
"""

import struct
from typing import NamedTuple

from tests.chirpstack import frames
from tests.chirpstack.device import (
    DEV_STATUS,
    LINK_ADR,
    SF7_FLOOR_DB,
    SF_STEP_DB,
    TAKES_CHANNELS,
    TAKES_POWER,
    TAKES_RATE,
)

HISTORY, MOST_REFUSALS = 20, 2
ANSWER_BYTES = {LINK_ADR: 2, DEV_STATUS: 3}
TAKES_ALL = TAKES_CHANNELS | TAKES_RATE | TAKES_POWER
CHANNEL_MASK = 0xFF


class Frame(NamedTuple):
    """An uplink."""

    is_confirmed: bool
    flags: int
    counter: int
    link_adr_status: int | None
    size: int

    @classmethod
    def parse(cls, data):
        kind, _, control, counter = struct.unpack_from("<B4sBH", data)
        end, status = 8 + (control & 0x0F), None
        answers = data[8:end]
        while answers:
            status = answers[1] if answers[0] == LINK_ADR else status
            answers = answers[ANSWER_BYTES[answers[0]] :]
        size = len(data[end + 1 : -4])
        return cls(kind == frames.CONFIRMED_UP, control & 0xF0, counter, status, size)


class Mac:
    def __init__(self, session, band):
        self.session, self._band = session, band
        self.next_counter = self.downlinks = 0
        self._rate, self._power_index, self._repeats = 0, 0, 1
        self._last_power_index, self._refusals = band.last_power_index, 0
        self._history, self._asked = [], None

    def note(self, frame, rate, snr_db):
        self.next_counter = frame.counter + 1
        if rate != self._rate:
            self._rate, self._power_index, self._history = rate, 0, []
        if self._asked and frame.link_adr_status is not None:
            self._note_answer(frame.link_adr_status)
        entry = {"fCnt": frame.counter, "maxSnr": snr_db, "txPowerIndex": self._power_index}
        self._history = [*self._history[1 - HISTORY :], entry]

    def command(self, frame, rate, variables, algorithm):
        """The setting to ask for, if any."""
        band, used = self._band, (rate, self._power_index, self._repeats)
        wanted = algorithm(
            {
                "regionCommonName": band.name,
                "adr": bool(frame.flags & frames.ADR),
                **dict(zip(("dr", "txPowerIndex", "nbTrans"), used, strict=True)),
                "maxTxPowerIndex": self._last_power_index,
                "minDr": 0,
                "maxDr": band.sf7_rate,
                "requiredSnrForDr": SF7_FLOOR_DB - SF_STEP_DB * (band.sf7_rate - rate),
                "installationMargin": band.margin_db,
                "deviceVariables": variables,
                "uplinkHistory": self._history,
            }
        )
        if wanted == used or self._refusals >= MOST_REFUSALS:
            return None
        self._asked = wanted
        return wanted

    def downlink(self, frame, setting, payload):
        """None if there is nothing to send. The first one also asks for the device's status."""
        commands = b"" if self.downlinks else bytes([DEV_STATUS])
        if setting:
            rate, power_index, repeats = setting
            fields = LINK_ADR, 16 * rate + power_index, CHANNEL_MASK, repeats
            commands = struct.pack("<BBHB", *fields) + commands
        if not (commands or payload or frame.is_confirmed or frame.flags & frames.ADR_ACK_REQ):
            return None
        self.downlinks += 1
        flags = frames.ADR | frames.ACK * frame.is_confirmed
        return self.session.downlink(flags, self.downlinks - 1, commands, payload)

    def _note_answer(self, status):
        asked, self._asked = self._asked, None
        if status == TAKES_ALL:
            if asked != (self._rate, self._power_index, self._repeats):
                self._history = []
            (self._rate, self._power_index, self._repeats), self._refusals = asked, 0
            return
        self._refusals += 1
        if not status & TAKES_POWER:
            # As ChirpStack does, it takes a device that refuses index 0 to be at index 1.
            if asked[1] == 0:
                self._power_index = 1
            else:
                self._last_power_index = asked[1] - 1 or self._band.last_power_index
