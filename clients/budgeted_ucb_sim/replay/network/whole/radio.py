"""A class A device that sends a log's frames again, at whatever setting it is given."""

from dataclasses import dataclass
from functools import cache
from math import isnan
from typing import NamedTuple

from budgeted_ucb_lorawan.airtime import airtime_s
from budgeted_ucb_lorawan.choice import Heard
from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.limits import Limits
from budgeted_ucb_lorawan.regions import Region, snr_floor_db
from budgeted_ucb_sim.replay.network.adr import HISTORY_LENGTH, History

# After this many frames with no downlink a device asks for one. After each further delay it
# returns to full power, and then slows down.
ADR_ACK_LIMIT, ADR_ACK_DELAY = 64, 32
COMMAND_BYTES, ANSWER_BYTES = 5, 2
# An SX126x listens for about this many symbols in an empty window, and draws this much.
WINDOW_SYMBOLS, RECEIVE_MA = 8, 4.6


class Run(NamedTuple):
    """A stretch of one device's frames."""

    ladder: Ladder
    limits: Limits
    first_dr: int
    needs_db: list[float]
    """For each frame, the height on the ladder from which it arrives. NaN if it never does."""
    snr_ceilings_db: list[float]
    payload_bytes: list[int]
    estimated: int = 0
    """How many of the needs are estimates, for frames that the log lacks."""


@dataclass(slots=True)
class Tally:
    sent: int = 0
    delivered: int = 0
    downlinks: int = 0
    sending_mj: float = 0.0
    listening_s: float = 0.0
    estimated: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))


class Radio:
    """Every downlink arrives. A repeat meets the fading of the frames that follow."""

    def __init__(self, run: Run) -> None:
        self.run, self.setting, self.tally = (
            run,
            Setting(run.first_dr, 0),
            Tally(estimated=run.estimated),
        )
        self._counters: list[int] = []
        self._snrs_db: list[float] = []
        self._unanswered = self._answer_bytes = self._copies_until_heard = 0
        self._last_heard: int | None = None
        region = run.ladder.region
        usable = (x for x in region.data_rates if region.max_payload(x, run.limits.has_dwell_limit))
        self._slowest_dr = min(usable)

    @property
    def finished(self) -> bool:
        return self.tally.sent == len(self.run.needs_db)

    @property
    def history(self) -> History:
        """What the network server remembers."""
        return History(self._counters, self._snrs_db)

    def send_until_heard(self) -> Heard | None:
        """None if the run ends first. Otherwise `answer` must follow."""
        run, tally = self.run, self.tally
        while not self.finished:
            self._back_off()
            number, tally.sent, self._unanswered = tally.sent, tally.sent + 1, self._unanswered + 1
            if (snr_db := self._transmit(number)) is None:
                self._pay(self.setting.transmissions, None)
                continue
            tally.delivered += 1
            lost = 0 if self._last_heard is None else number - self._last_heard - 1
            self._last_heard = number
            self._counters = [*self._counters[1 - HISTORY_LENGTH :], number]
            self._snrs_db = [*self._snrs_db[1 - HISTORY_LENGTH :], snr_db]
            return Heard(self.setting, snr_db, run.payload_bytes[number], lost)
        return None

    def answer(self, setting: Setting) -> None:
        """Sends a downlink if the setting differs, or if the device has asked for one."""
        is_command = setting != self.setting
        if not (is_command or self._unanswered > ADR_ACK_LIMIT):
            self._pay(self.setting.transmissions, None)
            return
        self._pay(self._copies_until_heard, COMMAND_BYTES * is_command)
        self.tally.downlinks += 1
        self._unanswered = 0
        if is_command:
            self._change_to(setting)
            self._answer_bytes = ANSWER_BYTES

    def _transmit(self, number: int) -> float | None:
        """The SNR of the first copy that is heard."""
        run, setting = self.run, self.setting
        height_db, floor_db = _reach(run.ladder, setting)
        for copy in range(setting.transmissions):
            frame = (number + copy) % len(run.needs_db)
            if not isnan(margin_db := height_db - run.needs_db[frame]) and margin_db > -1e-6:
                self._copies_until_heard = copy + 1
                return min(floor_db + margin_db, run.snr_ceilings_db[frame])
        return None

    def _pay(self, copies: int, downlink_bytes: int | None) -> None:
        ladder, tally = self.run.ladder, self.tally
        size = self.run.payload_bytes[tally.sent - 1] + self._answer_bytes
        self._answer_bytes = 0
        tally.sending_mj += copies * _copy_mj(ladder, self.setting, size)
        tally.listening_s += _listening_s(ladder.region, self.setting.dr, copies, downlink_bytes)

    def _back_off(self) -> None:
        delays, rest = divmod(self._unanswered - ADR_ACK_LIMIT, ADR_ACK_DELAY)
        if delays >= 1 and rest == 0:
            dr = max(self.setting.dr - (delays >= 2), min(self._slowest_dr, self.setting.dr))
            if (setting := self.setting._replace(dr=dr, power_index=0)) != self.setting:
                self._change_to(setting)

    def _change_to(self, setting: Setting) -> None:
        self.setting, self._counters, self._snrs_db = setting, [], []


@cache
def _reach(ladder: Ladder, setting: Setting) -> tuple[float, float]:
    """One copy's height on the ladder, and the lowest SNR at which it is heard."""
    height_db = ladder.height_db(setting._replace(transmissions=1))
    return height_db, snr_floor_db(ladder.region.data_rates[setting.dr].sf)


@cache
def _copy_mj(ladder: Ladder, setting: Setting, size: int) -> float:
    return ladder.energy_mj(setting._replace(transmissions=1), size)


@cache
def _listening_s(region: Region, dr: int, copies: int, downlink_bytes: int | None) -> float:
    """Each copy opens two windows, unless a downlink comes in the first."""
    sf, hertz = region.data_rates[dr].sf, region.downlink_hz
    windows_s = WINDOW_SYMBOLS * ((1 << sf) + (1 << region.second_window_sf)) / hertz
    if downlink_bytes is None:
        return copies * windows_s
    return (copies - 1) * windows_s + airtime_s(downlink_bytes, sf, hertz)
