"""A class A device: what it is given to send, its quirks, and what became of each frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.control.requirements import Requirements
from budgeted_ucb_lorawan.radio.ladder import Setting

# After this many frames with no downlink a device asks for one. After each further delay it
# returns to full power, and then slows down.
ADR_ACK_LIMIT, ADR_ACK_DELAY = 64, 32


class Quirks(NamedTuple):
    keeps_its_rate: bool = False
    """It acknowledges a new one all the same."""
    deaf_from_dr: int = -1
    """At this rate or a slower one, it hears no downlink."""
    frames_per_session: int | None = None
    counter_skip: tuple[int, int] | None = None
    """After every so many frames, the counter skips so many."""
    confirms: bool = False
    """It sends each frame until that is answered, or as often as NbTrans says."""
    confirmed_tries: int | None = None
    """Before LoRaWAN 1.0.4, this replaces NbTrans, and it slows down after every second try."""


class Plan(NamedTuple):
    """Its lists are by frame. It is the same under every rule, so that only the rule differs."""

    radio: Radio
    first_dr: int
    times_s: Sequence[float]
    payload_bytes: Sequence[int]
    snrs_db: Sequence[Sequence[Sequence[float]]]
    """At full power, for each copy and each gateway. NaN is a loss at any power."""
    snr_ceilings_db: Sequence[float]
    """The most that a gateway reports."""
    downlink_snrs_db: Sequence[float] | None = None
    """If None, every downlink arrives."""
    quirks: Quirks = Quirks()
    requirements: Requirements = Requirements()
    has_dwell_limit: bool = True


@dataclass(slots=True)
class Sent:
    """What became of one frame."""

    setting: Setting
    delivered: bool = False
    downlinks: int = 0
    sending_mj: float = 0.0
    listening_s: float = 0.0


@dataclass(slots=True, eq=False)
class Device:
    plan: Plan
    setting: Setting = field(init=False)
    frames: list[Sent] = field(default_factory=list)
    session: int = 0
    f_cnt: int = -1
    unanswered: int = 0
    owes_an_answer: bool = False

    def __post_init__(self) -> None:
        self.setting = Setting(self.plan.first_dr, 0)

    @property
    def asks_for_a_downlink(self) -> bool:
        return self.unanswered > ADR_ACK_LIMIT or self.plan.quirks.confirms

    def next_frame(self) -> Sent:
        number, quirks = len(self.frames), self.plan.quirks
        if quirks.frames_per_session and number % quirks.frames_per_session == 0 < number:
            self.session, self.f_cnt, self.unanswered = self.session + 1, -1, 0
            self.setting, self.owes_an_answer = Setting(self.plan.first_dr, 0), False
        if quirks.counter_skip and number % quirks.counter_skip[0] == 0 < number:
            self.f_cnt += quirks.counter_skip[1]
        delays, rest = divmod(self.unanswered - ADR_ACK_LIMIT, ADR_ACK_DELAY)
        if delays >= 1 and rest == 0:
            self.setting = self.setting._replace(power_index=0)
            if delays >= 2:
                self._slow_down()
        self.f_cnt, self.unanswered = self.f_cnt + 1, self.unanswered + 1
        self.frames.append(Sent(self.setting))
        return self.frames[-1]

    def copies(self) -> Iterator[Sequence[float]]:
        """The SNRs that each copy of its latest frame would have, at full power."""
        plan, number, tries = self.plan, len(self.frames) - 1, self.plan.quirks.confirmed_tries
        if tries is None:
            yield from plan.snrs_db[number][: self.setting.transmissions]
            return
        for copy in range(tries):
            if copy and copy % 2 == 0:
                self._slow_down()
            # A plan has three copies of each frame, so further ones meet an earlier frame's fading.
            earlier, place = divmod(copy, len(plan.snrs_db[number]))
            yield plan.snrs_db[number - earlier][place]

    def receive(self, command: Setting | None) -> None:
        self.unanswered = 0
        if command is not None:
            dr = self.setting.dr if self.plan.quirks.keeps_its_rate else command.dr
            self.setting, self.owes_an_answer = command._replace(dr=dr), True

    def _slow_down(self) -> None:
        plan, dr = self.plan, self.setting.dr
        can_slow = dr > 0 and plan.radio.region.max_payload(dr - 1, plan.has_dwell_limit)
        if can_slow and not plan.quirks.keeps_its_rate:
            self.setting = self.setting._replace(dr=dr - 1)
