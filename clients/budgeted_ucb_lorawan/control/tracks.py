"""Which setting a device uses, and whether our choice has reached it, as a state machine.

For each uplink, `after_uplink` and `after_log` run in turn, and `after_write` if we write.

A device that is first seen with a recent choice starts at SENDING, so that a restart keeps it.

    FIRST_SEEN    → SETTLED if the device uses the choice that we find, and else NEEDS_CHOICE
    NEEDS_CHOICE  → SENDING when a choice is written
    SENDING       → SETTLED when the device uses it, and OVERDUE when that takes too long
    OVERDUE       → SETTLED when the device uses it after all
    any phase     → NEEDS_CHOICE on a refusal, a lapse, a rejoin or a long silence
"""

from enum import StrEnum, auto
from typing import NamedTuple

from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.control.commands import COUNTER_RANGE, SILENCE, Findings
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.ladder import Setting

# The plugin sees a choice at the next uplink, and the device uses it from the one after.
UPLINKS_TO_ARRIVE = 2
# By now the plugin has sent it three times.
UPLINKS_UNTIL_OVERDUE = 9
# It then stops until the choice is written again: after this many, then twice as many, and so on.
FRAMES_TRIED, MOST_DOUBLINGS = 20, 6
# A device that has had no downlink for this many frames returns to full power.
FRAMES_TO_BACK_OFF = 96


class Phase(StrEnum):
    FIRST_SEEN = auto()
    NEEDS_CHOICE = auto()
    SENDING = auto()
    OVERDUE = auto()
    SETTLED = auto()


class Track(NamedTuple):
    phase: Phase
    uplink: Uplink
    previous: Uplink | None
    """The uplink before, in the same session."""
    lost: int
    """The frames between the two. It is 0 if we may have missed their events."""
    choice: Choice | None
    used: Setting
    is_power_known: bool
    """If not, `used` is our best guess."""
    uplinks_since_write: int = 0
    used_at_write: Setting | None = None
    was_sent: bool = False
    """Since it was written. A busy gateway may have no turn to send it."""
    rewrites: int = 0
    """How often in a row a choice was written again because it had no effect."""
    acknowledged: Setting | None = None
    """Set while `used` rests on a command whose answer was lost: the setting before that one."""
    downlink_f_cnt: int | None = None
    """The last uplink that got a downlink, as long as we follow the log."""

    @property
    def needs_log(self) -> bool:
        """The plugin sends a settled device nothing."""
        return self.phase is not Phase.SETTLED

    @property
    def is_given_up(self) -> bool:
        if self.choice is None or self.phase not in (Phase.SENDING, Phase.OVERDUE):
            return False
        age = self.uplink.f_cnt - self.choice.first_f_cnt
        return age >= FRAMES_TRIED << min(self.rewrites, MOST_DOUBLINGS)

    @property
    def awaited(self) -> Setting | None:
        """A choice that must not change yet. Another would cross it, or bring more tries."""
        if self.choice is None or self.phase not in (Phase.SENDING, Phase.OVERDUE):
            return None
        # Until the server has the answer, it would not send a return to the setting before.
        has_moved = self.used_at_write not in (None, self.used) and self.acknowledged is None
        has_moved &= not (self.choice.wait_uplinks and self.choice.setting.dr > self.used.dr)
        return None if has_moved or (self.is_given_up and self.was_sent) else self.choice.setting

    def needs_command(self, setting: Setting) -> bool:
        if self.choice is None or self.phase is Phase.NEEDS_CHOICE:
            return True
        return self.choice.setting != setting or self.is_given_up


def after_uplink(
    track: Track | None, uplink: Uplink, choice: Choice | None, is_continuous: bool, now: float
) -> Track:
    """`choice` is the one in the device's variables."""
    holds = choice is not None and choice.holds(uplink.f_cnt, now)
    if track is None:
        guess = choice.setting if choice and holds else Setting(uplink.dr, 0)
        age = uplink.f_cnt - choice.first_f_cnt if choice else 0
        phase = Phase.SENDING if age < UPLINKS_UNTIL_OVERDUE else Phase.FIRST_SEEN
        phase = phase if holds else Phase.NEEDS_CHOICE
        return Track(phase, uplink, None, 0, choice, guess, uplink.f_cnt == 0, age)
    step = uplink.frames_since(track.uplink)
    if step is None:
        start = Setting(uplink.dr, 0)
        return Track(Phase.NEEDS_CHOICE, uplink, None, 0, choice, start, uplink.f_cnt == 0)
    changed_its_rate = track.phase is Phase.SETTLED and uplink.dr != track.used.dr
    still_holds = holds and choice == track.choice and step <= SILENCE and not changed_its_rate
    return track._replace(
        phase=track.phase if still_holds else Phase.NEEDS_CHOICE,
        uplink=uplink,
        previous=track.uplink,
        lost=step - 1 if is_continuous else 0,
        choice=choice,
        uplinks_since_write=track.uplinks_since_write + 1,
    )


def after_log(track: Track, findings: Findings | None, now: float) -> Track:
    """`findings` is None if the log was not read, or lacked this uplink."""
    track = _assume(track, now) if findings is None else _conclude(track, findings)
    # A device lowers its own rate only after it has returned to full power, or between retries.
    if (has_backed_off := _has_backed_off(track)) or track.used.dr != track.uplink.dr:
        index = track.used.power_index if track.uplink.confirmed and not has_backed_off else 0
        track = track._replace(used=track.used._replace(dr=track.uplink.dr, power_index=index))
    if track.needs_log and not track.was_sent and (findings is None or findings.asked):
        track = track._replace(was_sent=True)
    if findings and findings.refusals:
        return track._replace(phase=Phase.NEEDS_CHOICE)
    return track._replace(phase=_next_phase(track))


def after_write(track: Track, choice: Choice) -> Track:
    is_repeat = track.choice is not None and track.choice.setting == choice.setting
    stays = is_repeat and track.phase in (Phase.SETTLED, Phase.OVERDUE)
    return track._replace(
        phase=track.phase if stays else Phase.SENDING,
        choice=choice,
        uplinks_since_write=0,
        used_at_write=track.used,
        was_sent=False,
        rewrites=track.rewrites + track.was_sent if track.is_given_up else 0,
    )


def _conclude(track: Track, findings: Findings) -> Track:
    uplink, previous = track.uplink, track.previous
    downlink_f_cnt = track.downlink_f_cnt if findings.reaches_previous else None
    if previous and findings.reaches_previous and findings.downlinks:
        downlink_f_cnt = previous.f_cnt
    track = track._replace(downlink_f_cnt=downlink_f_cnt)
    is_new = findings.reaches_join and uplink.f_cnt < COUNTER_RANGE
    if known := findings.obeyed or (Setting(uplink.dr, 0) if is_new else None):
        track = track._replace(used=known, is_power_known=True, acknowledged=None)
    elif findings.refusals:
        track = track._replace(used=track.acknowledged or track.used, acknowledged=None)
    elif not findings.reaches_previous:
        track = track._replace(is_power_known=False)
    if findings.unanswered and findings.unanswered.dr == uplink.dr:
        # A new rate proves that it was obeyed. If not, the server will ask again, and we shall see.
        is_proven = uplink.dr != track.used.dr
        before = None if is_proven else track.acknowledged or track.used
        return track._replace(used=findings.unanswered, is_power_known=True, acknowledged=before)
    # The plugin has had its turn and saw nothing to change, so the device uses the choice already.
    is_first_sight = previous is None and track.phase is not Phase.NEEDS_CHOICE
    had_its_turn = is_first_sight or track.uplinks_since_write == _delay(track)
    if track.is_power_known or findings.asked or not had_its_turn:
        return track
    return _take_choice_as_used(track)


def _assume(track: Track, now: float) -> Track:
    """Without the log, a choice is taken to arrive on time, and to give way to full power."""
    track = track._replace(downlink_f_cnt=None)
    if track.choice is None:
        return track._replace(is_power_known=track.uplink.f_cnt == 0)
    if track.previous and not track.choice.holds(track.previous.f_cnt, now):
        return track._replace(used=track.used._replace(power_index=0))
    return _take_choice_as_used(track)


def _take_choice_as_used(track: Track) -> Track:
    choice, has_arrived = track.choice, track.uplinks_since_write >= _delay(track)
    if choice and has_arrived and choice.setting.dr == track.uplink.dr:
        return track._replace(used=choice.setting, is_power_known=True, acknowledged=None)
    return track


def _delay(track: Track) -> int:
    return UPLINKS_TO_ARRIVE + (track.choice.wait_uplinks if track.choice else 0)


def _has_backed_off(track: Track) -> bool:
    if track.downlink_f_cnt is None:
        return track.lost >= SILENCE
    return track.uplink.f_cnt - track.downlink_f_cnt > FRAMES_TO_BACK_OFF


def _next_phase(track: Track) -> Phase:
    if track.choice is None or track.phase is Phase.NEEDS_CHOICE:
        return Phase.NEEDS_CHOICE
    # Until its turn has come, the plugin may still send an earlier choice.
    is_due = track.phase is not Phase.SENDING or track.uplinks_since_write >= _delay(track)
    # If the server had doubts about the setting, it would have asked again by the time it is late.
    is_late = track.uplinks_since_write >= UPLINKS_UNTIL_OVERDUE
    is_sure = is_late or (track.is_power_known and track.acknowledged is None)
    if is_due and is_sure and track.used == track.choice.setting:
        return Phase.SETTLED
    if track.phase in (Phase.FIRST_SEEN, Phase.SETTLED):
        return Phase.NEEDS_CHOICE
    return Phase.OVERDUE if is_late else track.phase
