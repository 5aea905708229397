"""A network server's record of one device, and the rules that may answer its uplinks."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from budgeted_ucb_lorawan.control.commands import Answer, Frame
from budgeted_ucb_lorawan.network.devices import Device
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.rivals import FULL_HISTORY, Request, Rule

FRAMES_LOGGED = 10
AGREED = Answer(True, True, True)


class Heard(NamedTuple):
    """The first copy of a frame to arrive."""

    time_s: float
    snr_db: float
    gateways: Sequence[int]
    channel: int
    airtime_s: float


class Session:
    def __init__(self, device: Device) -> None:
        self.device, self.number = device, device.session
        self.setting = Setting(device.setting.dr, 0)
        """As the server believes it to be."""
        self._log = deque[tuple[bool, int, Setting | None, Answer | None]](maxlen=FRAMES_LOGGED)
        self.counters: list[int] = []
        self.snrs_db: list[float] = []
        self.retries = 0
        """The further copies of a confirmed frame that were heard. None of them is answered."""
        self._asked: Setting | None = None

    @property
    def log(self) -> list[Frame]:
        """Only our controller reads it, so the rivals are spared the cost of building frames."""
        return [
            Frame(is_uplink, str(self.number), f_cnt, command, answer)
            for is_uplink, f_cnt, command, answer in self._log
        ]

    def note_uplink(self, dr: int, snr_db: float, *, has_answer: bool) -> None:
        before = self.setting
        if dr != before.dr:
            self.setting = before._replace(dr=dr, power_index=0)
        if has_answer and self._asked:
            self.setting = self._asked
        if self.setting != before or dr != before.dr:
            self.counters, self.snrs_db = [], []
        self.note_copy(snr_db)
        self._log.append((True, self.device.f_cnt, None, AGREED if has_answer else None))

    def note_copy(self, snr_db: float) -> None:
        self.counters = [*self.counters[1 - FULL_HISTORY :], self.device.f_cnt]
        self.snrs_db = [*self.snrs_db[1 - FULL_HISTORY :], snr_db]

    def note_downlink(self, command: Setting | None) -> None:
        self._asked = command or self._asked
        self._log.append((False, 0, command, None))


class Answerer(Protocol):
    """Whatever decides the devices' settings."""

    @property
    def margin_db(self) -> float: ...
    @property
    def keeps_every_copy(self) -> bool: ...

    def answer(self, session: Session, heard: Heard, request: Request) -> Setting: ...


class Rival(NamedTuple):
    rule: Rule
    margin_db: float

    @property
    def keeps_every_copy(self) -> bool:
        return self.rule.keeps_every_copy

    def answer(self, session: Session, heard: Heard, request: Request) -> Setting:
        return self.rule.decide(request)
