"""A device's learner in the service."""

import threading

from budgeted_ucb_client import ApiError, Client, DeviceSettings
from budgeted_ucb_lorawan import choice
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.chirpstack.tags import Requirements
from budgeted_ucb_lorawan.choice import Heard, Offer
from budgeted_ucb_lorawan.ladder import Ladder, Setting

LONGEST_NAME = 128
# More calls at once would only wait in the service, and slow the HTTP client down.
_CALLS = threading.BoundedSemaphore(8)


class Learner:
    def __init__(self, client: Client) -> None:
        self.spent_mj = 0.0
        self._client = client
        self._registered: tuple[object, ...] | None = None
        self._rounds = 0

    def register(
        self, uplink: Uplink, ladder: Ladder, requirements: Requirements, payload_bytes: int
    ) -> None:
        """Calls the service only if a setting may have changed."""
        inputs = (
            ladder,
            requirements.goal,
            uplink.dr,
            payload_bytes,
            uplink.name,
            requirements.interval_s,
        )
        if inputs == self._registered:
            return
        settings: DeviceSettings = {
            **choice.learner_settings(ladder, requirements.goal, uplink.dr, payload_bytes),
            "name": uplink.name.replace("\0", "")[:LONGEST_NAME] or None,
            "report_interval_s": requirements.interval_s,
        }
        with _CALLS:
            device = self._client.register(uplink.eui, list(ladder.settings), **settings)
        self._registered, self._rounds = inputs, device.rounds
        # Lost frames cost energy too, but the service has only their count.
        self.spent_mj = device.total_cost * (1 + device.lost / max(device.feedbacks, 1))

    def decide(self, uplink: Uplink, ladder: Ladder, heard: Heard, offer: Offer) -> Setting | None:
        """None if the service has had this uplink before."""
        try:
            with _CALLS:
                decision = self._client.decide(
                    uplink.eui,
                    offer.cap_mj,
                    request_id=uplink.event_id,
                    allowed_levels=offer.levels,
                    last=choice.report(ladder, heard),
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
        self.spent_mj += (1 + heard.lost) * ladder.energy_mj(heard.used, heard.payload_bytes)
        return choice.setting_for(ladder, decision.level, heard.used)
