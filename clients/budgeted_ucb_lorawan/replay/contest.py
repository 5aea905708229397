"""Plays the same stretches of a log under ADR at each margin, and under each of our settings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from budgeted_ucb_client import Client
from budgeted_ucb_io import terminal
from budgeted_ucb_lorawan.control.core import Radio
from budgeted_ucb_lorawan.control.requirements import Goal, Requirements
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.devices import Plan
from budgeted_ucb_lorawan.network.generating import measured
from budgeted_ucb_lorawan.network.playing import WINDOW_SYMBOLS, Network, play
from budgeted_ucb_lorawan.network.scores import Tally
from budgeted_ucb_lorawan.network.server import Answerer, Rival
from budgeted_ucb_lorawan.radio.ladder import Currents, Ladder
from budgeted_ucb_lorawan.radio.regions import EU868, REGIONS, snr_floor_db
from budgeted_ucb_lorawan.replay import workers
from budgeted_ucb_lorawan.replay.logs.links import Frames
from budgeted_ucb_lorawan.replay.logs.sampling import Wave
from budgeted_ucb_lorawan.replay.logs.survey import Device, Survey
from budgeted_ucb_lorawan.replay.lost_frames import with_weak_losses
from budgeted_ucb_lorawan.rivals import Rule


class Adr(NamedTuple):
    margin_db: float
    rule: Rule | None = None
    """None for the owner's own."""


AS_LOGGED: Final = "as logged"
Contender = Adr | Goal | Literal["as logged"]
Tallies = dict[Contender, Tally]
NewLearners = Callable[[], Any]
"""Makes a stand-in for the service's client, whose learners live in this process."""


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
        region = REGIONS[(device.region or EU868).name]  # A worker's copy would miss every cache.
        return Radio(region, tuple((self.currents or {}).items()), self.volts)

    def ladder(self, device: Device) -> Ladder:
        return self.radio(device).ladder()

    def interval_of(self, device: Device) -> float | None:
        return self.interval_s or device.interval_s

    def play(
        self, service: Client | NewLearners, found: Survey, waves: Iterator[Wave], frames: int
    ) -> dict[str, Tallies]:
        """By device. `frames` is how many the waves hold."""
        results: dict[str, Tallies] = defaultdict(lambda: defaultdict(Tally))
        play_locally = partial(self._play_locally, service if callable(service) else None)
        plays = 1 if callable(service) else 1 + len(self.goals)
        with workers.mapping(frames) as spread, terminal.progress_bar(plays * frames) as advance:
            for wave in waves:
                ids = [device_id for device_id, own in wave.items() for _ in own]
                runs = [(found.devices[x], each) for x, own in wave.items() for each in own]
                played = spread(play_locally, runs)
                if not callable(service):  # All the runs play at once, to fill its batches.
                    network = Network([self._plan(*run)[0] for run in runs])
                    for goal in self.goals:
                        with Controlled(service, goal, shared=False).registered() as ours:
                            for x, device in zip(ids, play(network, ours, advance), strict=True):
                                results[x][goal] += Tally.of(device)
                for device_id, tallies in zip(ids, played, strict=True):
                    advance(tallies[AS_LOGGED].sent)
                    for who, tally in tallies.items():
                        results[device_id][who] += tally
        return results

    def _play_locally(self, learners: NewLearners | None, run: tuple[Device, Frames]) -> Tallies:
        """Under every rival and, if there are `learners`, under each of our settings."""
        plan, estimated = self._plan(*run)
        answerers: dict[Contender, Answerer] = {
            adr: Rival(adr.rule or self.rule, adr.margin_db) for adr in (*self.tuned, *self.rivals)
        }
        if learners:
            answerers |= {x: Controlled(learners(), x, shared=False) for x in self.goals}
        tallies: Tallies = {AS_LOGGED: self._logged(*run)}
        for who, answerer in answerers.items():
            tallies[who] = Tally.of(play(Network([plan]), answerer)[0], estimated)
        return tallies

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
        ladder = self.ladder(device)
        lower_db = 0 if self.logged_dbm is None else ladder.powers_dbm[0] - self.logged_dbm
        fastest_dr, lost = ladder.region.fastest_dr, np.isnan(frames.margins_db).sum()
        frames = frames._replace(margins_db=with_weak_losses(frames.margins_db))
        snrs_db = frames.margins_at_sf7_db + snr_floor_db(7) + lower_db
        first_dr = int(np.clip(fastest_dr - (frames.sfs[0] - 7), 0, fastest_dr))
        # The owner's interval limits the rates. The frames are evenly spaced, to fill batches.
        wanted = Requirements(
            payload_bytes=device.largest_payload_bytes,
            interval_s=self.interval_of(device),
            is_interval_fixed=True,
        )
        plan = measured(snrs_db.tolist(), first_dr, self.radio(device))._replace(
            payload_bytes=frames.payload_bytes.tolist(),
            snr_ceilings_db=frames.snr_ceilings_db.tolist(),
            requirements=wanted,
            has_dwell_limit=device.has_dwell_limit,
        )
        return plan, int(lost - np.isnan(frames.margins_db).sum())
