"""A device's learner in the service."""

from budgeted_ucb_client import ApiError, Client, Report
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.chirpstack.tracks import Heard
from budgeted_ucb_lorawan.ladder import Ladder, Setting
from budgeted_ucb_lorawan.regions import snr_floor_db

MOST_LOST = 1_000_000


class Learner:
    def __init__(self, client: Client, ladder: Ladder, options: Options) -> None:
        self.ladder = ladder
        self.spent_mj = 0.0
        self._client, self._options = client, options
        self._priced_dr: int | None = None
        self._rounds = 0

    def register(self, eui: str, dr: int, payload_bytes: int) -> None:
        """Again at each change of rate, since energy is priced by the rate in use.

        One price for all would either ignore power at SF7, or prefer silence to SF12.
        """
        if dr == self._priced_dr:
            return
        full_power_mj = self.ladder.energy_mj(Setting(dr, 0), payload_bytes)
        device = self._client.register(
            eui,
            list(self.ladder.settings),
            costs=self.ladder.costs_mj(payload_bytes),
            cost_weight=self._options.energy_price / full_power_mj,
            rounds_per_change=self._options.uplinks_per_change,
        )
        self._priced_dr, self._rounds = dr, device.rounds
        # Lost frames cost energy too, but the service has only their count.
        self.spent_mj = device.total_cost * (1 + device.lost / max(device.feedbacks, 1))

    def decide(
        self, heard: Heard, used: Setting, cap: float, levels: list[float]
    ) -> Setting | None:
        """None if the service has had this uplink before."""
        uplink, last = heard.uplink, self._report(heard, used)
        try:
            decision = self._client.decide(
                uplink.eui, cap, request_id=uplink.event_id, allowed_levels=levels, last=last
            )
        except ApiError as error:
            if error.code == "request_conflict":
                return None
            self._priced_dr = None  # It may have been deleted or altered there.
            raise
        # A round may also go back because the service's database was restored.
        is_new, self._rounds = decision.round > self._rounds, decision.round
        if not is_new:
            self._priced_dr = None
            return None
        self.spent_mj += (1 + last["lost"]) * self.ladder.energy_mj(used, uplink.payload_bytes)
        return self.ladder.settings[decision.level]

    def margin_db(self, heard: Heard) -> float | None:
        uplink = heard.uplink
        floor_db = snr_floor_db(self.ladder.region.data_rates[uplink.dr].sf)
        return None if uplink.snr_db is None else round(uplink.snr_db - floor_db, 2)

    def _report(self, heard: Heard, used: Setting) -> Report:
        """A setting that is off the ladder tells the next level's margin, but not its cost."""
        ladder, margin_db = self.ladder, self.margin_db(heard)
        level = ladder.level_of(used)
        above_db = level - ladder.height_db(used)
        comparable = above_db == 0 and ladder.settings[level].dr == used.dr
        return {
            "reward": 1,
            "cost": ladder.energy_mj(used, heard.uplink.payload_bytes) if comparable else None,
            "level": level,
            "margin_db": None if margin_db is None else margin_db + above_db,
            "lost": min(heard.lost, MOST_LOST),
        }
