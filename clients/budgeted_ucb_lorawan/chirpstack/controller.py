"""Follows one device's uplinks: whether it can be controlled, what it sent, and what it refused."""

import time
from typing import NamedTuple

from budgeted_ucb_client import BudgetedUcbError
from budgeted_ucb_lorawan.chirpstack import frame_log, messages, refusals, tracks, variables
from budgeted_ucb_lorawan.chirpstack.chooser import Chooser, Observation
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.chirpstack.frame_log import Findings, Refusal
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.server import Profile
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.chirpstack.tags import Requirements, read_requirements
from budgeted_ucb_lorawan.chirpstack.totals import Meter, Totals
from budgeted_ucb_lorawan.chirpstack.tracks import Phase, Track
from budgeted_ucb_lorawan.chirpstack.traffic import Traffic
from budgeted_ucb_lorawan.pilot.record import PilotError
from budgeted_ucb_lorawan.regions import Region, UnsupportedRegionError, for_version, region_named

FIRST_PLUGINS_REGIONS = "EU868", "US915"


class Outcome(NamedTuple):
    is_handled: bool
    text: str


class Controller:
    """For one device, and one thread at a time."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._traffic, self._meter, self._chooser = Traffic(), Meter(), Chooser(shared)
        self._track: Track | None = None
        self._period: object = None
        self.totals = Totals()

    @property
    def phase(self) -> Phase | None:
        """None unless the device has a choice of ours."""
        track = self._track
        return track.phase if track and track.choice else None

    def handle(self, uplink: Uplink, period: object) -> Outcome:
        """`period` changes whenever this device's events may have been missed."""
        if self._track and uplink.frames_since(self._track.uplink) == 0:
            return Outcome(False, "It is a repeat, or came late.")
        is_continuous, self._period = period == self._period, None
        try:
            outcome = self._control(uplink, is_continuous)
        except (ControllerError, BudgetedUcbError) as error:
            self._shared.journal.warn(f"{uplink.eui}: {error}")
            return Outcome(False, str(error))
        self._period = period if outcome.is_handled else None
        return outcome

    def miss(self) -> None:
        """An uplink arrived but was not handled, so the next gap is not counted as lost."""
        self._period = None

    def release(self, eui: str) -> None:
        """Hands the device back to ADR."""
        self._track = None
        if self._shared.options.write:
            self._shared.server.change_variables(eui, {variables.CHOICE: None})

    def _control(self, uplink: Uplink, is_continuous: bool) -> Outcome:
        shared = self._shared
        profile = shared.server.profile(uplink.profile_id)
        if shared.pilot and profile.has_first_plugin:
            raise ControllerError(messages.PILOT_NEEDS_NEWER_PLUGIN)
        try:
            region, requirements = self._admit(uplink, profile)
        except (ControllerError, UnsupportedRegionError) as error:
            self.release(uplink.eui)
            raise ControllerError(f"{error} It is left to ADR.") from None
        seen, findings = self._observe(uplink, is_continuous, profile, region, requirements)
        if uplink.confirmed:
            return Outcome(False, "It is confirmed, so its retries are unknown.")
        track, ladder = seen.track, seen.ladder
        measured = self._meter.measure(track, findings, ladder)
        if shared.pilot and profile.has_plugin:
            try:
                shared.pilot.add(uplink.eui, uplink.time_ns, requirements.interval_s, measured)
            except PilotError as error:  # A full disk must not stop control.
                shared.journal.warn(str(error))
            if shared.pilot.holds_out(uplink.eui):
                if track.choice:
                    shared.server.change_variables(uplink.eui, {variables.CHOICE: None})
                return Outcome(True, messages.handled(track, ladder, None))
        if (chosen := self._chooser.choose(seen)) is None:
            return Outcome(False, "It was learned before.")
        self._track, is_change = self._chooser.apply(seen, chosen)
        self.totals.add(measured, ladder.energy_mj(chosen, uplink.payload_bytes), is_change)
        return Outcome(True, messages.handled(track, ladder, chosen))

    def _admit(self, uplink: Uplink, profile: Profile) -> tuple[Region, Requirements]:
        """Raises if the device cannot be controlled. A pilot then leaves it out of both sets."""
        region = for_version(region_named(profile.region), profile.mac_version, profile.revision)
        if profile.has_first_plugin and region.name not in FIRST_PLUGINS_REGIONS:
            raise ControllerError(messages.REGION_NEEDS_NEWER_PLUGIN)
        if not uplink.adr:
            raise ControllerError("Its ADR bit is off, so it sets its own rate and power.")
        if uplink.relayed or uplink.dr not in region.data_rates:
            raise ControllerError("Only LoRa uplinks at SF7 to SF12, with no relay, are supported.")
        self._traffic.note(uplink, region)
        if self._traffic.confirms:
            raise ControllerError("It sends confirmed uplinks, whose retries we cannot see.")
        return region, read_requirements(
            uplink.tags, self._shared.options, profile.uplink_interval_s
        )

    def _observe(
        self,
        uplink: Uplink,
        is_continuous: bool,
        profile: Profile,
        region: Region,
        requirements: Requirements,
    ) -> tuple[Observation, Findings | None]:
        shared, now = self._shared, time.time()
        stored = shared.server.variables(uplink.eui) if profile.has_plugin else {}
        accepted, choice = variables.decode_accepted(stored), variables.decode_choice(stored)
        before = tracks.after_uplink(self._track, uplink, choice, is_continuous, now)
        findings = self._read_log(before)
        self._track = track = tracks.after_log(before, findings, now)
        if track.phase is Phase.OVERDUE and before.phase is not Phase.OVERDUE:
            shared.journal.warn(messages.never_arrived(track))
        ladder = shared.ladder(region, profile, accepted)
        seen = Observation(track, profile, ladder, requirements, accepted, self._traffic, now)
        for refusal in findings.refusals if findings else ():
            seen = self._note_refusal(seen, refusal)
        return seen, findings

    def _read_log(self, track: Track) -> Findings | None:
        """A pilot reads it for every uplink of both sets, so that they are measured alike."""
        shared = self._shared
        if not (shared.options.frame_log and (track.needs_log or shared.pilot)):
            return None
        if (frames := shared.server.frames_until(track.uplink)) is None:
            shared.journal.warn(messages.NOT_IN_LOG)
            return None
        return frame_log.examine(frames, track.previous)

    def _note_refusal(self, seen: Observation, refusal: Refusal) -> Observation:
        """It is stored at once, so that the plugin stops asking even if the service is away."""
        shared, eui = self._shared, seen.track.uplink.eui
        accepted = refusals.narrowed(seen.accepted, refusal, seen.track.used, seen.ladder)
        shared.metrics.refusals.inc()
        shared.journal.warn(messages.refused(eui, refusal))
        if shared.options.write and seen.profile.has_plugin:
            text = variables.encode_accepted(accepted)
            shared.server.change_variables(eui, {variables.ACCEPTED: text})
        ladder = shared.ladder(seen.ladder.region, seen.profile, accepted)
        return seen._replace(accepted=accepted, ladder=ladder)
