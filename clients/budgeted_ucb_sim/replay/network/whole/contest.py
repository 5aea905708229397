"""Plays the same stretches of a log under ADR at each margin, and under each of our settings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

import numpy as np

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.control.requirements import Goal, Requirements
from budgeted_ucb_lorawan.network import devices
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.devices import Plan
from budgeted_ucb_lorawan.network.generating import measured
from budgeted_ucb_lorawan.network.playing import WINDOW_SYMBOLS, Network, play
from budgeted_ucb_lorawan.network.scores import Tally
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.radio.ladder import Currents, Ladder
from budgeted_ucb_lorawan.radio.regions import EU868, snr_floor_db
from budgeted_ucb_lorawan.rivals import Rule
from budgeted_ucb_sim.playing import terminal
from budgeted_ucb_sim.replay.network.logs.links import Frames
from budgeted_ucb_sim.replay.network.sampling import Wave
from budgeted_ucb_sim.replay.network.survey import Device, Survey
from budgeted_ucb_sim.replay.network.whole.lost_frames import with_weak_losses


class Adr(NamedTuple):
    margin_db: float
    rule: Rule | None = None
    """None for the owner's own."""


AS_LOGGED: Final = "as logged"
Contender = Adr | Goal | Literal["as logged"]
Tallies = dict[Contender, Tally]


@dataclass(frozen=True)
class Contest:
    rule: Rule
    present: Adr
    tuned: Sequence[Adr]
    """With the present one among them."""
    goals: Sequence[Goal]
    currents: Currents | None
    volts: float
    logged_dbm: float | None
    interval_s: float | None
    """In place of the log's."""
    rivals: Sequence[Adr] = ()
    """The other rules, at each of their margins."""

    def radio(self, device: Device) -> Radio:
        return Radio(device.region or EU868, tuple((self.currents or {}).items()), self.volts)

    def ladder(self, device: Device) -> Ladder:
        return self.radio(device).ladder()

    def interval_of(self, device: Device) -> float | None:
        return self.interval_s or device.interval_s

    def play(
        self, client: Client, found: Survey, waves: Iterator[Wave], frames: int
    ) -> dict[str, Tallies]:
        """By device. `frames` is how many the waves hold."""
        results: dict[str, Tallies] = defaultdict(lambda: defaultdict(Tally))
        with terminal.progress_bar(frames * len(self.goals)) as advance:
            for wave in waves:
                runs = [(x, *self._plan(found.devices[x], each)) for x in wave for each in wave[x]]
                network = Network([plan for _, plan, _ in runs])
                played: dict[Contender, list[devices.Device]] = {
                    adr: play(network, Rival(adr.rule or self.rule, adr.margin_db))
                    for adr in (*self.tuned, *self.rivals)
                }
                for device_id, stretches in wave.items():
                    for each in stretches:
                        results[device_id][AS_LOGGED] += self._logged(
                            found.devices[device_id], each
                        )
                for goal in self.goals:
                    with Controlled(client, goal, shared=False).registered() as ours:
                        played[goal] = play(network, ours, advance)
                for who, own in played.items():
                    for (device_id, _, estimated), device in zip(runs, own, strict=True):
                        results[device_id][who] += Tally.of(device, estimated)
        return results

    def _logged(self, device: Device, frames: Frames) -> Tally:
        """Each frame at its logged rate and power. Nothing is simulated."""
        ladder = self.ladder(device)
        dbm = ladder.powers_dbm[0] if self.logged_dbm is None else self.logged_dbm
        setting = ladder.full_power._replace(
            power_index=int(np.argmin(np.abs(np.subtract(ladder.powers_dbm, dbm))))
        )
        milliwatts = ladder.energy_mj(setting, 0) / ladder.airtime_s(setting, 0)
        heard = int(np.count_nonzero(~np.isnan(frames.margins_db)))
        sending_mj = milliwatts * float(frames.airtimes_s.sum())
        symbols = float((2.0**frames.sfs + 2**ladder.region.second_window_sf).sum())
        listening_s = WINDOW_SYMBOLS * symbols / ladder.region.downlink_hz
        return Tally(len(frames.sfs), heard, 0, sending_mj, listening_s)

    def _plan(self, device: Device, frames: Frames) -> tuple[Plan, int]:
        """It starts at the rate that its first frame was logged at, and at full power.

        The count is of the lost frames whose SNR is an estimate.
        """
        radio, ladder, interval_s = (
            self.radio(device),
            self.ladder(device),
            self.interval_of(device),
        )
        lower_db = 0 if self.logged_dbm is None else ladder.powers_dbm[0] - self.logged_dbm
        fastest_dr, lost = ladder.region.fastest_dr, np.isnan(frames.margins_db).sum()
        frames = frames._replace(margins_db=with_weak_losses(frames.margins_db))
        snrs_db = frames.margins_at_sf7_db + snr_floor_db(7) + lower_db
        first_dr = int(np.clip(fastest_dr - (frames.sfs[0] - 7), 0, fastest_dr))
        # The owner's interval limits the rates. The frames are evenly spaced, to fill batches.
        wanted = Requirements(
            payload_bytes=device.largest_payload_bytes,
            interval_s=interval_s,
            is_interval_fixed=True,
        )
        plan = measured(snrs_db.tolist(), first_dr, radio)._replace(
            payload_bytes=frames.payload_bytes.tolist(),
            snr_ceilings_db=frames.snr_ceilings_db.tolist(),
            requirements=wanted,
            has_dwell_limit=device.has_dwell_limit,
        )
        return plan, int(lost - np.isnan(frames.margins_db).sum())
