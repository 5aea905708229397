"""Gets one device's choice from the service, and leaves it where the plugin finds it."""

import math
from typing import NamedTuple

from budgeted_ucb_lorawan import choice
from budgeted_ucb_lorawan.airtime import LARGEST_PAYLOAD_BYTES
from budgeted_ucb_lorawan.chirpstack import messages, tracks, variables
from budgeted_ucb_lorawan.chirpstack.learners import Learner
from budgeted_ucb_lorawan.chirpstack.server import Profile
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.chirpstack.tags import Requirements
from budgeted_ucb_lorawan.chirpstack.tracks import Track
from budgeted_ucb_lorawan.chirpstack.traffic import Traffic
from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.limits import Accepted, Limits
from budgeted_ucb_lorawan.link import Link

BATTERY_WARNING_PAUSE_S = 86_400


class Observation(NamedTuple):
    """All that is known of a device at one uplink."""

    track: Track
    profile: Profile
    ladder: Ladder
    requirements: Requirements
    accepted: Accepted
    traffic: Traffic
    now: float

    @property
    def largest_payload_bytes(self) -> int:
        stored_bytes = self.track.choice.payload_bytes if self.track.choice else 0
        return min(max(self.traffic.payload_bytes, stored_bytes), LARGEST_PAYLOAD_BYTES)

    def limits(self) -> Limits:
        requirements = self.requirements
        seen_s = None if requirements.has_interval_tag else self.traffic.interval_s()
        return Limits(
            payload_bytes=max(self.largest_payload_bytes, requirements.payload_bytes),
            interval_s=min(requirements.interval_s or math.inf, seen_s or math.inf),
            has_dwell_limit=self.traffic.has_dwell_limit,
            slowest_dr=requirements.slowest_dr,
            least_power_dbm=requirements.least_power_dbm,
            accepted=self.accepted,
        )


class Chooser:
    def __init__(self, shared: Shared) -> None:
        self._shared, self._learner, self._link = shared, Learner(shared.client), Link()
        self._announced: Setting | None = None

    def choose(self, seen: Observation) -> Setting | None:
        """None if the service has had this uplink before."""
        track, ladder, requirements, learner = (
            seen.track,
            seen.ladder,
            seen.requirements,
            self._learner,
        )
        uplink, battery = track.uplink, requirements.battery
        heard = choice.Heard(track.used, uplink.snr_db, uplink.payload_bytes, track.lost)
        learner.register(uplink, ladder, requirements, seen.largest_payload_bytes)
        situation = choice.Situation(
            ladder=ladder,
            goal=requirements.goal,
            limits=seen.limits(),
            link=choice.link_after(self._link, ladder, requirements.goal, heard),
            used=track.used,
            payload_bytes=round(seen.traffic.mean_payload_bytes),
            awaited=track.awaited,
            cap_mj=requirements.cap_mj,
            battery_cap_mj=battery.cap_mj(learner.spent_mj, seen.now) if battery else math.inf,
        )
        if (chosen := learner.decide(uplink, ladder, heard, choice.offer(situation))) is None:
            return None
        self._link = situation.link
        chosen_mj = ladder.energy_mj(chosen, uplink.payload_bytes)
        is_kept = track.phase is tracks.Phase.SETTLED or not self._shared.options.write
        if battery and is_kept and chosen_mj > situation.battery_cap_mj:
            days = battery.days_left(learner.spent_mj, chosen_mj)
            warning = messages.battery_falls_short(uplink.eui, ladder.label(chosen), days)
            self._shared.journal.warn(warning, (uplink.eui, "battery"), BATTERY_WARNING_PAUSE_S)
        return chosen

    def apply(self, seen: Observation, chosen: Setting) -> tuple[Track, bool]:
        """Returns the device's track after it, and whether the choice is a change."""
        shared, track = self._shared, seen.track
        is_writing = shared.options.write and seen.profile.has_plugin
        if shared.options.write and not is_writing:
            shared.journal.warn(messages.lacks_plugin(track.uplink.profile_name))
        before = track.choice.setting if is_writing and track.choice else self._announced
        after = self._write(seen, chosen) if is_writing else track
        self._announced = chosen
        if chosen != before:
            shared.metrics.changes.inc()
            shared.journal.say(messages.changed(track, chosen, is_writing))
            if warning := messages.shrinks_downlinks(seen.ladder.region, track.used.dr, chosen.dr):
                shared.journal.warn(warning, pause_s=math.inf)
        return after, chosen != before

    def _write(self, seen: Observation, chosen: Setting) -> Track:
        track, uplink = seen.track, seen.track.uplink
        if not track.needs_write(chosen, seen.now):
            return track
        written = variables.Choice(
            chosen,
            first_f_cnt=uplink.f_cnt,
            last_f_cnt=uplink.f_cnt + self._shared.options.lease,
            expires=int(seen.now) + variables.LIFETIME_S,
            payload_bytes=seen.largest_payload_bytes,
        )
        track = tracks.after_write(track, written)
        text = variables.encode_choice(written, seen.ladder.powers_dbm, int(track.is_replacing_adr))
        self._shared.server.change_variables(uplink.eui, {variables.CHOICE: text})
        return track
