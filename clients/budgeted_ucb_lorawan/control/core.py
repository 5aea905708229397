"""The controller's one function: from what is known of a device and an uplink, to what is known
now, a report for its learner, and the levels to offer it. `settle` then takes the answer."""

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from budgeted_ucb_client import Report
from budgeted_ucb_lorawan import rivals
from budgeted_ucb_lorawan.control import commands, neighbours, refusals, tracks
from budgeted_ucb_lorawan.control.choices import DEFAULT_LEASE, LIFETIME_S, Basis, Choice
from budgeted_ucb_lorawan.control.commands import Findings, Frame
from budgeted_ucb_lorawan.control.neighbours import Surroundings
from budgeted_ucb_lorawan.control.requirements import NO_CAP_MJ, Goal, Registration, Requirements
from budgeted_ucb_lorawan.control.tracks import Phase, Track
from budgeted_ucb_lorawan.control.traffic import Traffic
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.airtime import LARGEST_PAYLOAD_BYTES
from budgeted_ucb_lorawan.radio.ladder import MOST_TRANSMISSIONS, Ladder, Setting
from budgeted_ucb_lorawan.radio.limits import LAST_INDEX, Accepted, Limits, permitted_levels
from budgeted_ucb_lorawan.radio.regions import Region
from budgeted_ucb_lorawan.rivals import Request

MOST_LOST = 1_000_000
# A channel is saturated once the uplinks that are heard fill the first share of its time, and until
# they fill under the second. Those that collide are not heard, so the true share is far higher.
SATURATED_SHARE, FREED_SHARE = 0.25, 0.1
# On a saturated channel, longer repeats drown more frames than they save.
SATURATED_REPEATS_S = 0.8
# A device asks for a downlink after 64 frames without one. If it is still being sent one for each
# of several uplinks this long after it was slowed, it hears none at that rate.
FRAMES_TO_HEAR_IN, UNHEARD_WHEN_DEAF = 72, 5
# The fields of a `Basis` that a registration depends on.
_REGISTERED_FIELDS = attrgetter("fastest_dr", "is_saturated", "confirms")


class UncontrollableError(ValueError):
    """Its message says why the device must be left to the server's own rule."""


class Radio(NamedTuple):
    region: Region
    currents: tuple[tuple[float, float], ...] = ()
    volts: float = 3.3
    most_transmissions: int = MOST_TRANSMISSIONS

    @lru_cache(maxsize=256)  # noqa: B019 - Devices share a few radios, and so their ladders.
    def ladder(self, full_power_index: int = 0, fastest_dr: int | None = None) -> Ladder:
        currents, repeats = dict(self.currents), self.most_transmissions
        return Ladder(self.region, currents, self.volts, full_power_index, repeats, fastest_dr)


class Known(NamedTuple):
    track: Track | None = None
    traffic: Traffic = Traffic()
    basis: Basis = Basis()
    slowed: Uplink | None = None
    """Its first uplink after a command slowed it, until it is seen to hear downlinks there."""
    unheard: int = 0
    last_used: Setting | None = None
    """Its setting at the latest uplink whose power was known."""


class Context(NamedTuple):
    radio: Radio
    requirements: Requirements
    choice: Choice | None
    """It is stored with the device, as `accepted` is."""
    accepted: Accepted
    is_continuous: bool
    """No event of this device can have been missed since its previous one."""
    now: float
    surroundings: Surroundings = Surroundings()
    retries: int = 0
    """The further copies of its previous frame that were heard, if that was confirmed."""
    is_observed: bool = False
    """The server's own rule chooses its setting, so it is offered only the level that it uses."""


class Step(NamedTuple):
    known: Known
    track: Track
    findings: Findings | None
    accepted: Accepted
    registration: Registration
    report: Report
    limits: Limits
    levels: Sequence[float]
    rescue_dr: int
    has_new_basis: bool
    """The one that is stored would not lead to this registration and these levels."""
    deaf_dr: int | None
    """Set once, when the device is found to hear no downlinks at this rate."""

    @property
    def offer(self) -> Sequence[float] | None:
        """`levels`, as `allowed_levels`: None if they are all."""
        return None if len(self.levels) == len(self.registration.ladder.settings) else self.levels


def admit(known: Known, uplink: Uplink, region: Region, choice: Choice | None) -> Known:
    """Call it first. It raises if the device cannot be controlled."""
    if not uplink.adr:
        raise UncontrollableError("Its ADR bit is off, so it sets its own rate and power.")
    if uplink.relayed or uplink.dr not in region.data_rates:
        raise UncontrollableError("Only LoRa uplinks at SF7 to SF12, with no relay, are supported.")
    basis, traffic = known.basis, known.traffic.copy()
    if choice and known.track is None:
        basis = choice.basis
        traffic = Traffic.recalled(choice.payload_bytes, basis.interval_ms / 1000, basis.confirms)
    traffic.note(uplink)
    max_payload = region.max_payload(uplink.dr, has_dwell_limit=True)
    fits_dwell_limit = max_payload is not None and uplink.payload_bytes <= max_payload
    return known._replace(
        traffic=traffic,
        basis=basis._replace(
            confirms=traffic.confirms,
            slowest_used_dr=min(basis.slowest_used_dr, uplink.dr),
            has_dwell_limit=basis.has_dwell_limit and fits_dwell_limit,
            # To three digits, so that devices share cached limits.
            interval_ms=round(float(f"{1000 * (traffic.interval_s() or 0):.3g}")),
        ),
    )


def needs_frames(known: Known, uplink: Uplink, context: Context) -> bool:
    """Whether `step` wants the frames, mostly since a command may have changed the setting."""
    track = _opened(known, uplink, context)
    was_settled = track.phase is Phase.FIRST_SEEN and track.used == known.last_used
    is_unchanged = was_settled and track.used.dr == uplink.dr
    return _is_hearing_tested(known, uplink) or (track.needs_log and not is_unchanged)


def step(known: Known, uplink: Uplink, context: Context, frames: Sequence[Frame] | None) -> Step:
    """`frames` end with this uplink. They are None if they were not read, or lack it."""
    before, accepted = _opened(known, uplink, context), context.accepted
    # After reads of the log were missed, all of it is searched for a change that ADR has made.
    last_used = known.last_used if before.previous or known.track is None else None
    recalled = None if before.is_power_known or before.choice else last_used
    findings = commands.examine(frames, None if recalled else before.previous) if frames else None
    track = tracks.after_log(before, findings, context.now)
    if findings and recalled and recalled.dr == uplink.dr and not track.is_power_known:
        track = track._replace(used=recalled, is_power_known=True)
    last_used = track.used if track.is_power_known else last_used
    ladder = context.radio.ladder(accepted.min_power_index)
    for refusal in findings.refusals if findings else ():
        accepted = refusals.narrowed(accepted, refusal, track.used, ladder)
    known, deaf_dr = _note_deafness(known, track, findings)
    basis = _basis(known, track, findings, context, deaf_dr)
    fastest_dr = min(ladder.full_power.dr, accepted.max_dr, basis.fastest_dr)
    ladder = context.radio.ladder(accepted.min_power_index, fastest_dr)

    stored, wanted = track.choice, context.requirements
    stored_bytes = stored.payload_bytes if stored else 0
    largest_bytes = min(max(known.traffic.payload_bytes, stored_bytes), LARGEST_PAYLOAD_BYTES)
    context = context._replace(accepted=accepted)
    limits = _limits(basis, largest_bytes, context, uplink)
    levels = permitted_levels(ladder, limits)
    has_new_basis = stored is not None and (
        (stored_bytes, *_REGISTERED_FIELDS(stored.basis))
        != (largest_bytes, *_REGISTERED_FIELDS(basis))
        or (
            stored.basis != basis
            and levels
            != permitted_levels(ladder, _limits(stored.basis, stored_bytes, context, uplink))
        )
    )
    if basis.is_saturated:
        wanted = wanted._replace(goal=wanted.goal.on_a_saturated_channel())
    if basis.confirms:
        wanted = wanted._replace(goal=wanted.goal.with_retries())
    report = _report(ladder, track, known.traffic.skipped, context)
    if context.is_observed:
        wanted, offered = wanted._replace(goal=Goal(), cap_mj=NO_CAP_MJ), [report["level"] or 0.0]
    else:
        offered = _narrowed(ladder, levels, track, wanted.cap_mj)
    return Step(
        known._replace(track=track, basis=basis, last_used=last_used),
        track,
        findings,
        accepted,
        Registration(ladder, wanted, largest_bytes),
        report,
        limits,
        offered or levels,
        _rescue_dr(ladder, levels, largest_bytes, wanted.cap_mj),
        has_new_basis,
        deaf_dr,
    )


def setting_for(made: Step, level: float) -> Setting:
    """The one in use if that is the same on the air, which spares a downlink."""
    ladder, used = made.registration.ladder, made.track.used
    chosen = ladder.settings[level]
    if made.known.basis.confirms:  # From LoRaWAN 1.0.4 on, this is all the tries that it may make.
        chosen = chosen._replace(transmissions=ladder.most_transmissions)
    return used if ladder.are_alike(chosen, used) else chosen


def settle(
    made: Step, chosen: Setting, now: float, lease: int = DEFAULT_LEASE
) -> tuple[Known, Choice | None]:
    """What is known once the choice is stored. It is None if the stored one still serves."""
    track, stored, f_cnt = made.track, made.track.choice, made.track.uplink.f_cnt
    terms = f_cnt + lease, int(now) + LIFETIME_S, made.registration.payload_bytes
    grounds = made.rescue_dr, made.known.basis
    if stored is None or track.needs_command(chosen):
        choice = Choice(chosen, f_cnt, *terms, int(stored is None), *grounds)
        return made.known._replace(track=tracks.after_write(track, choice)), choice
    is_outdated = made.has_new_basis or made.rescue_dr > stored.rescue_dr
    if is_outdated or stored.needs_renewal(f_cnt, now, lease):
        # It keeps its first counter, from which the plugin counts its tries.
        choice = Choice(chosen, stored.first_f_cnt, *terms, stored.wait_uplinks, *grounds)
        return made.known._replace(track=track._replace(choice=choice)), choice
    return made.known, None


def _opened(known: Known, uplink: Uplink, context: Context) -> Track:
    track = tracks.after_uplink(
        known.track, uplink, context.choice, context.is_continuous, context.now
    )
    skipped = known.traffic.skipped
    return track._replace(lost=max(track.lost - skipped, 0)) if skipped else track


def _basis(
    known: Known, track: Track, findings: Findings | None, context: Context, deaf_dr: int | None
) -> Basis:
    basis, (_, load, audible_dr) = known.basis, context.surroundings
    busy_share = FREED_SHARE if basis.is_saturated else SATURATED_SHARE
    own_dr = basis.slowest_audible_dr if deaf_dr is None else deaf_dr + 1
    ladder = context.radio.ladder(context.accepted.min_power_index)
    return basis._replace(
        fastest_dr=_fastest_dr(known, track, findings, ladder),
        is_saturated=basis.is_saturated if load is None else load > busy_share,
        slowest_audible_dr=max(own_dr, audible_dr),
    )


def _fastest_dr(known: Known, track: Track, findings: Findings | None, ladder: Ladder) -> int:
    """A rule lowers the power only at the fastest rate, so less power at another shows a limit."""
    dr, chosen = track.uplink.dr, track.choice and track.choice.setting
    so_far = known.basis.fastest_dr
    if findings and findings.obeyed and findings.obeyed.dr > dr and findings.reaches_previous:
        # It agreed to a faster rate, and kept its own, unless it has slowed down again since.
        return so_far if track.lost or track.uplink.confirmed else dr
    asked = findings.asked if findings and findings.asked else None if known.track else chosen
    if asked and asked.dr >= dr and ladder.power_dbm(asked) < ladder.power_dbm(ladder.full_power):
        return asked.dr
    return LAST_INDEX if dr > so_far else so_far


def _is_hearing_tested(known: Known, uplink: Uplink) -> bool:
    return known.slowed is not None and uplink.f_cnt - known.slowed.f_cnt >= FRAMES_TO_HEAR_IN


def _note_deafness(
    known: Known, track: Track, findings: Findings | None
) -> tuple[Known, int | None]:
    uplink, earlier, slowed = track.uplink, track.previous, known.slowed
    if uplink.confirmed:  # Its acknowledgement would look like a downlink that was asked for.
        return known._replace(slowed=None), None
    if earlier and findings and (findings.obeyed or findings.unanswered) and uplink.dr < earlier.dr:
        return known._replace(
            slowed=slowed if slowed and not findings.obeyed else uplink, unheard=0
        ), None
    if earlier is None or (findings and findings.obeyed):
        return known._replace(slowed=None), None
    if slowed is None or not _is_hearing_tested(known, uplink):
        return known, None
    if not (findings and findings.downlinks):
        return known._replace(slowed=None), None
    if known.unheard + 1 < UNHEARD_WHEN_DEAF:
        return known._replace(unheard=known.unheard + 1), None
    return known._replace(slowed=None), slowed.dr


def _narrowed(ladder: Ladder, levels: Sequence[float], track: Track, cap_mj: float) -> list[float]:
    """The one level of a command that is on its way, or of a first choice. Often there is none."""
    uplink, awaited = track.uplink, track.awaited
    awaited = awaited and as_learned(awaited, uplink)
    if awaited and ladder.energy_mj(awaited, uplink.payload_bytes) <= cap_mj:
        return [level for level in levels if ladder.are_alike(ladder.settings[level], awaited)]
    if track.choice is None and uplink.snr_db is not None:
        # The server's own rule has answered this uplink. A busy gateway may not have sent that, and
        # the guard would then bring the device down in several steps, each a downlink.
        used, history = track.used._replace(transmissions=1), ([0], [uplink.snr_db])
        request = Request(
            ladder.region, used, *history, ladder.full_power.dr, rivals.USUAL.default_margin_db
        )
        answer = rivals.USUAL.decide(request)
        if answer.dr > used.dr:
            return [level for level in levels if level == ladder.level_of(answer)]
    return []


@lru_cache(maxsize=4096)
def _rescue_dr(ladder: Ladder, levels: Sequence[float], payload_bytes: int, cap_mj: float) -> int:
    """The slowest rate that is permitted and fits the cap."""
    settings = map(ladder.settings.__getitem__, levels)
    fitting = (x.dr for x in settings if ladder.energy_mj(x, payload_bytes) <= cap_mj)
    return min(fitting, default=LAST_INDEX)


def _limits(basis: Basis, largest_bytes: int, context: Context, uplink: Uplink) -> Limits:
    wanted = context.requirements
    seen_s = 0 if wanted.is_interval_fixed else basis.interval_ms / 1000
    interval_s = min(wanted.interval_s or math.inf, seen_s or math.inf)
    repeats_s = SATURATED_REPEATS_S if basis.is_saturated else math.inf
    return Limits(
        payload_bytes=max(largest_bytes, wanted.payload_bytes),
        interval_s=interval_s if context.radio.region.duty_cycle < 1 else math.inf,
        has_dwell_limit=basis.has_dwell_limit,
        slowest_dr=wanted.slowest_dr,
        least_power_dbm=wanted.least_power_dbm,
        accepted=context.accepted,
        slowest_used_dr=basis.slowest_used_dr,
        longest_repeats_s=0 if basis.confirms else repeats_s,
        slowest_audible_dr=min(basis.slowest_audible_dr, uplink.dr),
    )


def as_learned(setting: Setting, uplink: Uplink) -> Setting:
    """A confirmed frame is repeated only until it is answered, so it is learned as sent once."""
    return setting._replace(transmissions=1) if uplink.confirmed else setting


def _report(ladder: Ladder, track: Track, skipped: int, context: Context) -> Report:
    """A setting that is off the ladder, or is a guess, tells a margin but no cost."""
    uplink, previous, missed = track.uplink, track.previous, min(track.lost, MOST_LOST)
    used = as_learned(track.used, uplink)
    nearest, margin_db = ladder.settings[level := ladder.level_of(used)], None
    if uplink.snr_db is not None:
        stronger_db = ladder.strength_db(nearest) - ladder.strength_db(used)
        margin_db = round(ladder.margin_db(used, uplink.snr_db) + stronger_db, 2)
    lost = gap = 0
    if previous:
        lost = missed - neighbours.excused(missed, previous, uplink, context.surroundings)
        # While we were not listening, the device still sent them, and its battery paid.
        gap = min(max(uplink.f_cnt - previous.f_cnt - 1 - skipped, 0), MOST_LOST)
    # A cost is learned for the nearest level, so a controlled device gives only that level's own.
    is_own_cost = context.is_observed or ladder.are_alike(nearest, used)
    cost_mj = (1 + context.retries) * ladder.energy_mj(used, uplink.payload_bytes)
    return {
        "reward": 1,
        "cost": cost_mj if track.is_power_known and is_own_cost else None,
        "level": level,
        "margin_db": margin_db,
        "lost": lost,
        "excused": gap - lost,
    }
