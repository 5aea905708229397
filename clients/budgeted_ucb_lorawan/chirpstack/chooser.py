"""Gets one device's choice from the service, and leaves it where the plugin finds it."""

import math
import threading

from budgeted_ucb_client import ApiError
from budgeted_ucb_lorawan.chirpstack import messages, variables
from budgeted_ucb_lorawan.chirpstack.server import Profile
from budgeted_ucb_lorawan.chirpstack.shared import Shared
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.radio.ladder import Setting

LONGEST_NAME = 128
# More calls at once would only wait in the service, and slow the HTTP client down.
_CALLS = threading.BoundedSemaphore(8)


class Chooser:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._registered: object = None
        self._rounds = 0
        self._announced: Setting | None = None

    def choose(self, made: core.Step) -> Setting | None:
        """None if the service has had this uplink before."""
        uplink, registration, client = made.track.uplink, made.registration, self._shared.client
        with _CALLS:
            if self._registered != (registration, uplink.name):
                settings = registration.settings()
                settings["name"] = uplink.name.replace("\0", "")[:LONGEST_NAME] or None
                self._rounds = client.register(uplink.eui, registration.levels, **settings).rounds
                self._registered = registration, uplink.name
            try:
                decision = client.decide(
                    uplink.eui,
                    registration.requirements.cap_mj,
                    request_id=uplink.event_id,
                    allowed_levels=made.offer,
                    last=made.report,
                )
            except ApiError as error:
                if error.code == "request_conflict":
                    return None
                self._registered = None  # It may have been deleted or altered there.
                raise
        # A round may also go back because the service's database was restored.
        is_new, self._rounds = decision.round > self._rounds, decision.round
        if not is_new:
            self._registered = None
            return None
        return core.setting_for(made, decision.level)

    def apply(
        self, made: core.Step, profile: Profile, chosen: Setting, now: float
    ) -> tuple[core.Known, bool]:
        """Returns what is known after it, and whether the choice is a change."""
        shared, track, ladder, known = (
            self._shared,
            made.track,
            made.registration.ladder,
            made.known,
        )
        is_writing = shared.options.write and profile.has_plugin
        if shared.options.write and not is_writing:
            shared.journal.warn(messages.lacks_plugin(track.uplink.profile_name))
        before = track.choice.setting if is_writing and track.choice else self._announced
        if is_writing:
            known, choice = core.settle(made, chosen, now, shared.options.lease)
            if choice:
                text = variables.encode_choice(choice, ladder.powers_dbm)
                shared.server.change_variables(track.uplink.eui, {variables.CHOICE: text})
        self._announced = chosen
        if chosen != before:
            shared.metrics.changes.inc()
            shared.journal.say(messages.changed(track, chosen, is_writing))
            if warning := messages.shrinks_downlinks(ladder.region, track.used.dr, chosen.dr):
                shared.journal.warn(warning, pause_s=math.inf)
        return known, chosen != before
