"""Follows one device's uplinks: whether it can be controlled, what it sent, and what it refused."""

import time
from typing import NamedTuple

from budgeted_ucb_client import BudgetedUcbError
from budgeted_ucb_lorawan.chirpstack import messages, variables
from budgeted_ucb_lorawan.chirpstack.chooser import Chooser
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.server import Profile
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.chirpstack.tags import read_requirements
from budgeted_ucb_lorawan.chirpstack.totals import Meter, Totals
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.control.commands import Frame
from budgeted_ucb_lorawan.control.requirements import Requirements
from budgeted_ucb_lorawan.control.tracks import Phase
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.pilot.record import PilotError
from budgeted_ucb_lorawan.radio.ladder import MOST_TRANSMISSIONS
from budgeted_ucb_lorawan.radio.regions import UnsupportedRegionError, for_version, region_named

FIRST_PLUGINS_REGIONS = "EU868", "US915"


class Outcome(NamedTuple):
    is_handled: bool
    text: str


class Controller:
    """For one device, and one thread at a time."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._known, self._meter, self._chooser = core.Known(), Meter(), Chooser(shared)
        self._period: object = None
        self.totals = Totals()

    @property
    def phase(self) -> Phase | None:
        """None unless the device has a choice of ours."""
        track = self._known.track
        return track.phase if track and track.choice else None

    def handle(self, uplink: Uplink, period: object) -> Outcome:
        """`period` changes whenever this device's events may have been missed."""
        if (track := self._known.track) and uplink.frames_since(track.uplink) == 0:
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
        self._known = self._known._replace(track=None)
        if self._shared.options.write:
            self._shared.server.change_variables(eui, {variables.CHOICE: None})

    def _control(self, uplink: Uplink, is_continuous: bool) -> Outcome:
        shared = self._shared
        profile = shared.server.profile(uplink.profile_id)
        if shared.pilot and profile.has_first_plugin:
            raise ControllerError(messages.PILOT_NEEDS_NEWER_PLUGIN)
        try:
            radio, requirements = self._admit(uplink, profile)
        except (ControllerError, UnsupportedRegionError, core.UncontrollableError) as error:
            self.release(uplink.eui)
            raise ControllerError(f"{error} It is left to ADR.") from None
        made = self._step(uplink, is_continuous, profile, radio, requirements)
        if uplink.confirmed:
            return Outcome(False, "It is confirmed, so its retries are unknown.")
        track, ladder = made.track, made.registration.ladder
        measured = self._meter.measure(track, made.findings, ladder)
        if shared.pilot and profile.has_plugin:
            try:
                shared.pilot.add(uplink.eui, uplink.time_ns, requirements.interval_s, measured)
            except PilotError as error:  # A full disk must not stop control.
                shared.journal.warn(str(error))
            if shared.pilot.holds_out(uplink.eui):
                if track.choice:
                    shared.server.change_variables(uplink.eui, {variables.CHOICE: None})
                return Outcome(True, messages.handled(track, ladder, None))
        if (chosen := self._chooser.choose(made)) is None:
            return Outcome(False, "It was learned before.")
        self._known, is_change = self._chooser.apply(made, profile, chosen, time.time())
        self.totals.add(measured, ladder.energy_mj(chosen, uplink.payload_bytes), is_change)
        return Outcome(True, messages.handled(track, ladder, chosen))

    def _admit(self, uplink: Uplink, profile: Profile) -> tuple[core.Radio, Requirements]:
        """Raises if the device cannot be controlled. A pilot then leaves it out of both sets."""
        region = for_version(region_named(profile.region), profile.mac_version, profile.revision)
        if profile.has_first_plugin and region.name not in FIRST_PLUGINS_REGIONS:
            raise ControllerError(messages.REGION_NEEDS_NEWER_PLUGIN)
        self._known, options = core.admit(self._known, uplink, region), self._shared.options
        if self._known.traffic.confirms:
            raise ControllerError("It sends confirmed uplinks, whose retries we cannot see.")
        currents = tuple((options.currents or {}).items())
        copies = 1 if profile.has_first_plugin else MOST_TRANSMISSIONS
        requirements = read_requirements(uplink.tags, options, profile.uplink_interval_s)
        return core.Radio(region, currents, options.volts, copies), requirements

    def _step(
        self,
        uplink: Uplink,
        is_continuous: bool,
        profile: Profile,
        radio: core.Radio,
        requirements: Requirements,
    ) -> core.Step:
        shared, before = self._shared, self._known.track
        stored = shared.server.variables(uplink.eui) if profile.has_plugin else {}
        choice, accepted = variables.decode_choice(stored), variables.decode_accepted(stored)
        with shared.neighbours_lock:
            around = shared.neighbours.around(uplink, before.uplink if before else None)
        now = time.time()
        context = core.Context(radio, requirements, choice, accepted, is_continuous, now, around)
        made = core.step(self._known, uplink, context, self._read_log(uplink, context))
        self._known = made.known
        if made.track.phase is Phase.OVERDUE and not (before and before.phase is Phase.OVERDUE):
            shared.journal.warn(messages.never_arrived(made.track))
        if made.deaf_dr is not None:
            with shared.neighbours_lock:
                shared.neighbours.note_deafness(uplink, made.deaf_dr)
            shared.journal.warn(messages.deaf(uplink, made.deaf_dr))
        if around.is_saturated and made.registration.requirements != requirements:
            shared.journal.warn(messages.SATURATED)
        for refusal in made.findings.refusals if made.findings else ():
            shared.metrics.refusals.inc()
            shared.journal.warn(messages.refused(uplink.eui, refusal))
        # It is stored at once, so that the plugin stops asking even if the service is away.
        if made.accepted != accepted and shared.options.write and profile.has_plugin:
            text = variables.encode_accepted(made.accepted)
            shared.server.change_variables(uplink.eui, {variables.ACCEPTED: text})
        return made

    def _read_log(self, uplink: Uplink, context: core.Context) -> list[Frame] | None:
        """A pilot reads it for every uplink of both sets, so that they are measured alike."""
        shared = self._shared
        is_needed = shared.pilot or core.needs_frames(self._known, uplink, context)
        if not (shared.options.frame_log and is_needed):
            return None
        if (frames := shared.server.frames_until(uplink)) is None:
            shared.journal.warn(messages.NOT_IN_LOG)
        return frames
