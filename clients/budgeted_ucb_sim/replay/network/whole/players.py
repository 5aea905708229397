"""Plays a run under an ADR rule, or under the controller with its own choice and its delay."""

from collections.abc import Callable, Mapping, Sequence

from budgeted_ucb_client import Client, DecideItem, DeviceItem
from budgeted_ucb_lorawan import choice
from budgeted_ucb_lorawan.choice import SILENCE, UPLINKS_TO_WAIT, Goal, Heard
from budgeted_ucb_lorawan.ladder import Setting
from budgeted_ucb_lorawan.link import Link
from budgeted_ucb_lorawan.regions import snr_floor_db
from budgeted_ucb_sim.playing import fleet
from budgeted_ucb_sim.replay.network.adr import CHIRPSTACK, AdrRule
from budgeted_ucb_sim.replay.network.whole.radio import Radio, Run, Tally


def play_adr(run: Run, rule: AdrRule, margin_db: float) -> Tally:
    radio = Radio(run)
    while heard := radio.send_until_heard():
        radio.answer(rule.decide(run.ladder.region, heard.used, radio.history, margin_db))
    return radio.tally


class Controlled:
    """A radio with the plugin and the controller. A choice goes out after the next uplink."""

    def __init__(self, run: Run, goal: Goal) -> None:
        self.radio, self._run, self._goal = Radio(run), run, goal
        self._link, self._priced_dr = Link(), run.first_dr
        self._heard: Heard | None = None
        self._chosen: Setting | None = None
        self._uplinks = self._chosen_at = 0

    @property
    def finished(self) -> bool:
        return self.radio.finished

    def registration(self, device_id: str) -> DeviceItem:
        ladder, payload_bytes = self._run.ladder, self._run.limits.payload_bytes
        settings = choice.learner_settings(ladder, self._goal, self._priced_dr, payload_bytes)
        return {"device_id": device_id, "levels": list(ladder.settings), **settings}

    def next_question(self, device_id: str) -> tuple[DecideItem | None, DeviceItem | None]:
        """The call for the next uplink that is heard, and any registration that must precede it."""
        if (heard := self.radio.send_until_heard()) is None:
            return None, None
        self._heard, self._uplinks = heard, self._uplinks + 1
        self.radio.answer(self._plugin(heard))
        ladder, limits = self._run.ladder, self._run.limits
        self._link = choice.link_after(self._link, ladder, self._goal, heard)
        is_recent = self._chosen_at > 1 and self._uplinks - self._chosen_at < UPLINKS_TO_WAIT
        awaited = self._chosen if is_recent and self._chosen != heard.used else None
        known = self._link, heard.used, heard.payload_bytes, awaited
        cap_mj, levels = choice.offer(choice.Situation(ladder, self._goal, limits, *known))
        item = DecideItem(
            device_id=device_id,
            cap=cap_mj,
            allowed_levels=levels,
            last=choice.report(ladder, heard),
        )
        is_repriced = heard.used.dr != self._priced_dr and self._goal.target_delivery is None
        self._priced_dr = heard.used.dr
        return item, self.registration(device_id) if is_repriced else None

    def take(self, level: float) -> None:
        assert self._heard is not None
        if (
            chosen := choice.setting_for(self._run.ladder, level, self._heard.used)
        ) != self._chosen:
            self._chosen, self._chosen_at = chosen, self._uplinks

    def _plugin(self, heard: Heard) -> Setting:
        """ADR answers the first uplink, and the first choice then waits for one more."""
        ladder, used, history = self._run.ladder, heard.used, self.radio.history
        if self._chosen is None:
            return CHIRPSTACK.decide(ladder.region, used, history, CHIRPSTACK.default_margin_db)
        if heard.lost >= SILENCE:
            return used._replace(power_index=0)
        if self._uplinks == 2 or self._chosen == used:
            return used
        # It goes down only as far as the best recent uplink would still have been heard.
        spare_db = max(history.snrs_db) - snr_floor_db(ladder.region.data_rates[used.dr].sf)
        lowest_db = ladder.height_db(used._replace(transmissions=1)) - max(spare_db, 0)
        dr, index, repeats = self._chosen
        while ladder.height_db(Setting(dr, index)) < lowest_db and (index or dr > used.dr):
            dr, index = (dr, index - 1) if index else (dr - 1, 0)
        return Setting(dr, index, repeats)


def play_controlled(
    client: Client, devices: Sequence[Controlled], advance: Callable[[int], None]
) -> None:
    fleet.play(_play_round, client, devices, advance)


def _play_round(client: Client, devices: Mapping[str, Controlled]) -> int:
    """One decision for each device's next frame to arrive. Returns how many frames were sent."""
    before = sum(device.radio.tally.sent for device in devices.values())
    calls = [device.next_question(name) for name, device in devices.items()]
    fleet.register(client, [registration for _, registration in calls if registration])
    items = [item for item, _ in calls if item]
    for item, decision in zip(items, fleet.in_batches(client.decide_batch, items), strict=True):
        devices[item["device_id"]].take(decision.level)
    return sum(device.radio.tally.sent for device in devices.values()) - before
