"""What is remembered of a device between its uplinks. A restart loses none of it for long."""

from collections.abc import Callable
from dataclasses import dataclass

from budgeted_ucb_lorawan.chirpstack.choices import SILENCE, Choice
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.chirpstack.frame_log import Frame, last_obeyed
from budgeted_ucb_lorawan.ladder import Setting

# The plugin sees a choice at the next uplink, and the device uses it from the one after.
UPLINKS_TO_ARRIVE = 2
# A choice that has not arrived after this many is open to change again.
UPLINKS_TO_WAIT = 4


@dataclass(frozen=True, slots=True)
class Heard:
    uplink: Uplink
    previous: Uplink | None
    """None if events may have been missed since."""
    lost: int
    started_afresh: bool
    """After a rejoin or a long silence, a device is at full power."""


@dataclass(slots=True)
class Track:
    previous: Uplink | None = None
    spell: int | None = None
    """The spell of unbroken listening in which `previous` was handled."""
    used: Setting | None = None
    choice: Choice | None = None
    """The one that the plugin has."""
    calm: int = 0
    """Uplinks heard since anything happened that may make the plugin send a command."""
    patience: int = 0
    needs_writing: bool = False
    payload_bytes: int = 0

    def hear(self, uplink: Uplink, spell: int, choice: Choice | None) -> Heard:
        previous = self.previous
        step = None if previous is None else uplink.frames_since(previous)
        unbroken = step is not None and spell == self.spell
        silence = step is not None and step > SILENCE
        rejoined = previous is not None and step is None
        self.calm = self.calm + 1 if unbroken and not silence and choice == self.choice else 0
        self.patience -= 1
        self.needs_writing |= silence or rejoined
        self.previous, self.spell, self.choice = uplink, spell, choice
        kept_bytes = choice.payload_bytes if choice else 0
        self.payload_bytes = max(self.payload_bytes, kept_bytes, uplink.payload_bytes)
        lost = step - 1 if unbroken and step else 0
        return Heard(uplink, previous if unbroken else None, lost, rejoined or lost >= SILENCE)

    def find_setting(
        self, heard: Heard, now: float, read_log: Callable[[Uplink], list[Frame] | None]
    ) -> Setting:
        """The rate is in the event. The power is read from the log whenever it may have changed."""
        uplink, choice = heard.uplink, self.choice
        chosen = choice.setting if choice and choice.holds(uplink.f_cnt - 1, now) else None
        if heard.started_afresh:
            expected = None
        elif heard.previous is None:
            aged = choice and uplink.f_cnt >= choice.first_f_cnt + UPLINKS_TO_ARRIVE
            expected = chosen if aged else self.used
        else:
            expected = self.used
        as_chosen = chosen is not None and chosen == expected and chosen.dr == uplink.dr
        if not (as_chosen and self.calm > UPLINKS_TO_ARRIVE):
            if (frames := read_log(uplink)) is not None:
                expected = last_obeyed(frames, heard.previous) or expected
            elif self.calm >= UPLINKS_TO_ARRIVE:
                expected = chosen
        # A device lowers its own rate only after it has returned to full power.
        self.used = expected if expected and expected.dr == uplink.dr else Setting(uplink.dr, 0)
        return self.used

    def awaited(self) -> Setting | None:
        """A choice that is still on its way to the device."""
        on_its_way = self.choice and self.choice.setting != self.used and not self.needs_writing
        return self.choice.setting if self.choice and on_its_way and self.patience > 0 else None

    def is_outdated(self, setting: Setting, f_cnt: int, now: float) -> bool:
        choice = self.choice
        if choice is None or self.needs_writing:
            return True
        return choice.setting != setting or choice.needs_renewal(f_cnt, now)

    def wrote(self, choice: Choice) -> None:
        self.choice, self.needs_writing = choice, False
        self.calm, self.patience = 0, UPLINKS_TO_WAIT
