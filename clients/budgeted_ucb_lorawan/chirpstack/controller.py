"""Turns one device's uplinks into choices."""

import time
from dataclasses import dataclass

from budgeted_ucb_client import BudgetedUcbError, Client
from budgeted_ucb_lorawan.chirpstack import limits
from budgeted_ucb_lorawan.chirpstack.choices import LIFETIME_S, Choice
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.chirpstack.frame_log import Frame
from budgeted_ucb_lorawan.chirpstack.journal import Journal
from budgeted_ucb_lorawan.chirpstack.learners import Learner
from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
from budgeted_ucb_lorawan.chirpstack.server import Profile, Server
from budgeted_ucb_lorawan.chirpstack.tracks import Heard, Track
from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.regions import UnsupportedRegionError, region_named

# The cap of a device that has none. It never binds.
NO_CAP_MJ = 1e9


@dataclass(slots=True)
class Totals:
    uplinks: int = 0
    lost: int = 0
    changes: int = 0
    used_mj: float = 0.0
    chosen_mj: float = 0.0


class Controller:
    """For one device, and one thread at a time."""

    def __init__(self, client: Client, server: Server, options: Options, journal: Journal) -> None:
        self._client, self._server, self._options, self._journal = client, server, options, journal
        self._track = Track()
        self._learner: Learner | None = None
        self._announced: Setting | None = None
        self.totals = Totals()

    def handle(self, uplink: Uplink, spell: int) -> None:
        """`spell` changes whenever events may have been missed."""
        previous = self._track.previous
        if previous and uplink.frames_since(previous) == 0:
            outcome = "skipped: It is a repeat, or came late."
        else:
            try:
                outcome = self._control(uplink, spell)
            except (ControllerError, UnsupportedRegionError, BudgetedUcbError) as error:
                self.miss()
                self._journal.warn(f"{uplink.eui}: {error}")
                outcome = f"skipped: {error}"
        self._journal.detail(f"{uplink.eui} fCnt={uplink.f_cnt} {outcome}")

    def miss(self) -> None:
        """An uplink arrived but was not handled, so the next gap is not counted as lost."""
        self._track.spell = None

    def _control(self, uplink: Uplink, spell: int) -> str:
        track, now = self._track, time.time()
        profile = self._server.profile(uplink.profile_id)
        learner = self._learner_for(uplink, profile)
        choice = self._server.choice(uplink.eui) if profile.has_plugin else None
        heard = track.hear(uplink, spell, choice)
        used = track.find_setting(heard, now, self._read_log)
        learner.register(uplink.eui, uplink.dr, uplink.payload_bytes)
        cap = limits.cap_mj(
            uplink.tags,
            default_mj=self._options.cap_mj or NO_CAP_MJ,
            spent_mj=learner.spent_mj,
            volts=self._options.volts,
            profile_interval_s=profile.uplink_interval_s,
            now=now,
        )
        chosen = learner.decide(heard, used, cap, self._allowed(uplink, learner.ladder))
        if chosen is None:
            self.miss()  # The frames after it may have been learned as well.
            return "skipped: It was learned before."
        self._apply(uplink, profile, chosen, now)
        self._count(heard, learner.ladder, used, chosen)
        return f"used {used} lost={heard.lost} margin={learner.margin_db(heard)} chose {chosen}"

    def _learner_for(self, uplink: Uplink, profile: Profile) -> Learner:
        region, options = region_named(profile.region), self._options
        if not uplink.adr:
            raise ControllerError("Its ADR bit is off, so it sets its own rate and power.")
        if uplink.relayed or uplink.dr not in region.data_rates:
            raise ControllerError("Only LoRa uplinks at SF7 to SF12, with no relay, are supported.")
        if self._learner is None or self._learner.ladder.region is not region:
            ladder = Ladder(region, options.currents, options.volts)
            self._learner = Learner(self._client, ladder, options)
        return self._learner

    def _read_log(self, uplink: Uplink) -> list[Frame] | None:
        if not self._options.frame_log:
            return None
        if (frames := self._server.frames_until(uplink)) is None:
            self._journal.warn(
                "An uplink was not found in ChirpStack's frame log, so its power is assumed. "
                "If that log is turned off, give --no-frame-log."
            )
        return frames

    def _allowed(self, uplink: Uplink, ladder: Ladder) -> list[float]:
        declared = limits.declared_payload_bytes(uplink.tags)
        levels = ladder.carrying(max(self._track.payload_bytes, declared))
        # Going back to the level last reported is free to the service, but here it would cross
        # the command that is on its way, and the two would chase each other.
        awaited = self._track.awaited()
        return [level for level in levels if ladder.settings[level] == awaited] or levels

    def _apply(self, uplink: Uplink, profile: Profile, chosen: Setting, now: float) -> None:
        track, f_cnt = self._track, uplink.f_cnt
        writing = self._options.write and profile.has_plugin
        if self._options.write and not writing:
            self._journal.warn(
                f"Nothing is written to the devices of the profile {uplink.profile_name!r} "
                "until its ADR algorithm is Budgeted UCB."
            )
        before = track.choice.setting if writing and track.choice else self._announced
        if writing and track.is_outdated(chosen, f_cnt, now):
            lease = f_cnt, f_cnt + self._options.lease, int(now) + LIFETIME_S
            choice = Choice(chosen, *lease, track.payload_bytes)
            self._server.write(uplink.eui, choice)
            track.wrote(choice)
        if chosen != before:
            self.totals.changes += 1
            verb = "set" if writing else "would be set"
            self._journal.say(f"{uplink.eui} {verb} to {chosen} (now at {track.used})")
        self._announced = chosen

    def _count(self, heard: Heard, ladder: Ladder, used: Setting, chosen: Setting) -> None:
        self.totals.uplinks += 1
        self.totals.lost += heard.lost
        self.totals.used_mj += ladder.energy_mj(used, heard.uplink.payload_bytes)
        self.totals.chosen_mj += ladder.energy_mj(chosen, heard.uplink.payload_bytes)
