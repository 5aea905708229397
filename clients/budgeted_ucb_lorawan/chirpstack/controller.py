"""Follows one device's uplinks: whether it can be controlled, what it sent, and what it is told."""

import asyncio
import math
import time
from functools import partial
from typing import NamedTuple

from budgeted_ucb_lorawan.chirpstack import messages, notes, variables
from budgeted_ucb_lorawan.chirpstack.entry import Entry
from budgeted_ucb_lorawan.chirpstack.health import Fault
from budgeted_ucb_lorawan.chirpstack.options import ControllerError, ReadOnlyKeyError
from budgeted_ucb_lorawan.chirpstack.profiles import region_of
from budgeted_ucb_lorawan.chirpstack.server import FIRST_PLUGIN_NAME, Profile
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.chirpstack.tags import read_requirements
from budgeted_ucb_lorawan.chirpstack.totals import Totals
from budgeted_ucb_lorawan.chirpstack.variables import Stored
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.control.requirements import Requirements
from budgeted_ucb_lorawan.control.tracks import Phase
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.pilot.split import ADR
from budgeted_ucb_lorawan.pilot.verdict import BUSY_SHARE, QUIET_SHARE
from budgeted_ucb_lorawan.radio.ladder import MOST_TRANSMISSIONS, Setting
from budgeted_ucb_lorawan.radio.regions import UnsupportedRegionError

FIRST_PLUGINS_REGIONS = "EU868", "US915"


class Job(NamedTuple):
    uplink: Uplink
    selection: str
    period: int
    """It changes whenever events may have been missed. A gap across a change is not a loss."""
    retries: int
    """The further copies that were heard of the frame before."""


class Outcome(NamedTuple):
    is_handled: bool
    text: str


class Controller:
    """Hold `lock` while calling it. After a restart, it reads its state back from the servers."""

    def __init__(self, shared: Shared, eui: str) -> None:
        self._shared, self._eui, self._entry = shared, eui, Entry(shared.service)
        self._known, self._is_busy = core.Known(), False
        self._period: int | None = None
        self._announced: Setting | None = None
        self.lock, self.totals, self.retries, self.is_released = asyncio.Lock(), Totals(), 0, False
        self.stored: Stored | None = None
        """Its variables, or None if they must be read."""

    @property
    def phase(self) -> Phase | None:
        """None unless the device has a choice of ours."""
        track = self._known.track
        return track.phase if track and track.choice else None

    async def handle(self, job: Job) -> Outcome:
        shared, uplink, self.is_released = self._shared, job.uplink, False
        if (track := self._known.track) and uplink.frames_since(track.uplink) == 0:
            return Outcome(False, "It is a repeat, or came late.")
        # Until the core has seen this uplink, the next would find it missing.
        is_continuous, self._period = job.period == self._period, None
        profile, stored = await self._look_up(uplink)
        obstacle = self._obstacle(profile)
        try:
            radio, requirements = self._admit(uplink, profile, stored)
        except (ControllerError, UnsupportedRegionError, core.UncontrollableError) as error:
            return await self._leave_to_adr(job, str(error))
        cohort = shared.roster.enrol(self._eui, in_pilot=not obstacle)
        if cohort == ADR and stored.choice:
            await self._write(variables.CHOICE, None)
        if standing := obstacle or (notes.HELD_OUT if cohort == ADR else None):
            stored = stored._replace(choice=None)
        context = core.Context(radio, requirements, *stored, is_continuous, time.time())
        made = await self._step(job, context._replace(is_observed=bool(standing)))
        self._period = job.period
        # It is stored at once, so that the plugin stops asking even if the service is away.
        if made.accepted != stored.accepted and not obstacle:
            await self._write(variables.ACCEPTED, variables.encode_accepted(made.accepted))
        return await self._decide(job, made, cohort, standing)

    async def release(self, note: str) -> None:
        """Hands the device back to ADR. It is retired last, so a restart finishes what is left."""
        if self.is_released:
            return
        self._known, self._entry, self._period = core.Known(), Entry(self._shared.service), None
        if note != notes.DELETED:
            await self._write(variables.CHOICE, None)
        await self._shared.service.retire(self._eui, note)
        self._shared.roster.remove(self._eui)
        self._shared.journal.say(messages.released(self._eui, is_deleted=note == notes.DELETED))
        self.stored, self.is_released = None, True

    async def _look_up(self, uplink: Uplink) -> tuple[Profile, Stored]:
        """Asks the servers only for what is not kept."""
        shared = self._shared
        if not shared.roster.is_loaded and (error := await shared.roster.load()):
            shared.service.fail(self._eui, error)
        profile = shared.profiles.kept.get(uplink.profile_id) or await shared.reads.run(
            partial(shared.profiles.read, uplink.profile_id)
        )
        if self.stored is None:
            record = await shared.reads.run(partial(shared.server.record, self._eui))
            self.stored = variables.decode(record.variables)
        return profile, self.stored if profile.uses_plugin else Stored()

    def _obstacle(self, profile: Profile) -> str | None:
        """Why a device that can be measured cannot be given a choice. A dry run has none."""
        shared = self._shared
        if not shared.options.write:
            return None
        if not profile.uses_plugin:
            shared.journal.warn(messages.lacks_plugin(profile.name))
            return "Left to ADR, since its profile has another ADR algorithm"
        if shared.profiles.plugin_name is None:
            return "Left to ADR, which cannot run, since ChirpStack lacks the plugin"
        if Fault.READ_ONLY_KEY in shared.health.faults and not (self.stored or Stored()).choice:
            return "Left to ADR, since ChirpStack's API key cannot write"
        return None

    def _admit(
        self, uplink: Uplink, profile: Profile, stored: Stored
    ) -> tuple[core.Radio, Requirements]:
        """Raises if the device cannot be measured. A pilot then leaves it out of both sets."""
        shared, options, region = self._shared, self._shared.options, region_of(profile)
        has_first_plugin = profile.uses_plugin and shared.profiles.plugin_name == FIRST_PLUGIN_NAME
        if has_first_plugin and options.holdout:
            raise ControllerError(messages.PILOT_NEEDS_NEWER_PLUGIN)
        if has_first_plugin and region.name not in FIRST_PLUGINS_REGIONS:
            raise ControllerError(messages.REGION_NEEDS_NEWER_PLUGIN)
        if self._known.track is None and (member := shared.roster.members.get(self._eui)):
            self._known, member.used = self._known._replace(last_used=member.used), None
        self._known = core.admit(self._known, uplink, region, stored.choice)
        currents = tuple((options.currents or {}).items())
        copies = 1 if has_first_plugin else MOST_TRANSMISSIONS
        requirements = read_requirements(uplink.tags, options, profile.uplink_interval_s)
        return core.Radio(region, currents, options.volts, copies), requirements

    async def _leave_to_adr(self, job: Job, reason: str) -> Outcome:
        self._known = self._known._replace(track=None)
        self._shared.journal.warn(f"{self._eui}: {reason} It is left to ADR.")
        self._shared.roster.enrol(self._eui, in_pilot=False)
        if self.stored and self.stored.choice:
            await self._write(variables.CHOICE, None)
        note = notes.signed(f"Left to ADR. {reason}", job.selection)
        await self._entry.describe(job.uplink, note)
        return Outcome(False, f"{reason} It is left to ADR.")

    async def _step(self, job: Job, context: core.Context) -> core.Step:
        shared, uplink, before = self._shared, job.uplink, self._known.track
        around = shared.neighbours.around(uplink, before.uplink if before else None)
        if shared.options.holdout and around.load is not None:
            self._is_busy = around.load > (QUIET_SHARE if self._is_busy else BUSY_SHARE)
        retries = job.retries if before and before.uplink.confirmed else 0
        context, frames = context._replace(surroundings=around, retries=retries), None
        if shared.options.frame_log and (
            shared.frames.is_failing or core.needs_frames(self._known, uplink, context)
        ):
            frames = await shared.frames.until(uplink, has_choice=context.choice is not None)
        made = core.step(self._known, uplink, context, frames)
        self._known = made.known
        shared.neighbours.note_slowest_audible(uplink, made.known.basis.slowest_audible_dr)
        if made.track.phase is Phase.OVERDUE and not (before and before.phase is Phase.OVERDUE):
            shared.journal.warn(messages.never_arrived(made.track))
        if made.deaf_dr is not None:
            shared.journal.warn(messages.deaf(uplink, made.deaf_dr))
        if made.known.basis.is_saturated:
            shared.journal.warn(messages.SATURATED)
        for refusal in made.findings.refusals if made.findings else ():
            shared.metrics.refusals.inc()
            shared.journal.warn(messages.refused(uplink.eui, refusal))
        return made

    async def _decide(
        self, job: Job, made: core.Step, cohort: str | None, standing: str | None
    ) -> Outcome:
        """Reports the uplink. A `standing` says why the answer is not to be applied."""
        note = notes.observed(made, standing) if standing else notes.controlled(made)
        share = self._shared.options.holdout if cohort else None
        note = notes.signed(note, job.selection, share, self._is_busy)
        if (level := await self._entry.decide(made, note, cohort)) is None:
            self._known, self._period = self._known._replace(track=None), None
            return Outcome(False, "It was learned before.")
        if standing:
            ending = "held out" if cohort else "left to ADR"
            return Outcome(True, messages.handled(made, ending))
        chosen = core.setting_for(made, level)
        self.totals.add(made, chosen, await self._apply(made, chosen))
        return Outcome(True, messages.handled(made, f"chose {chosen}"))

    async def _apply(self, made: core.Step, chosen: Setting) -> bool:
        """Leaves the choice where the plugin finds it, and says whether it is a change."""
        shared, track, ladder = self._shared, made.track, made.registration.ladder
        is_writing = shared.options.write
        before = track.choice.setting if is_writing and track.choice else self._announced
        if is_writing:
            known, choice = core.settle(made, chosen, time.time(), shared.options.lease)
            if choice:
                text = variables.encode_choice(choice, ladder.powers_dbm)
                await self._write(variables.CHOICE, text)
            self._known = known
        self._announced = chosen
        if chosen != before:
            shared.metrics.changes.inc()
            shared.journal.say(messages.changed(track, chosen, is_writing))
            if warning := messages.shrinks_downlinks(ladder.region, track.used.dr, chosen.dr):
                shared.journal.warn(warning, pause_s=math.inf)
        return chosen != before

    async def _write(self, name: str, text: str | None) -> None:
        shared = self._shared
        if not shared.options.write:
            return
        self.stored = None  # A write that fails may still have been made.
        change = partial(shared.server.change_variables, self._eui, {name: text})
        try:
            self.stored = variables.decode((await shared.writes.run(change)).variables)
        except ReadOnlyKeyError as error:
            shared.health.fail(Fault.READ_ONLY_KEY, str(error))
            raise
