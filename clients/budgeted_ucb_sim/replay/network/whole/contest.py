"""Plays the same stretches of a log under ADR at each margin, and under each of our settings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.choice import Goal
from budgeted_ucb_lorawan.ladder import MOST_TRANSMISSIONS, Currents, Ladder
from budgeted_ucb_lorawan.limits import Limits
from budgeted_ucb_lorawan.regions import EU868, Region
from budgeted_ucb_sim.playing import terminal
from budgeted_ucb_sim.replay.network.adr import AdrRule
from budgeted_ucb_sim.replay.network.logs.links import Frames
from budgeted_ucb_sim.replay.network.sampling import Wave
from budgeted_ucb_sim.replay.network.survey import Device, Survey
from budgeted_ucb_sim.replay.network.whole import players
from budgeted_ucb_sim.replay.network.whole.lost_frames import with_weak_losses
from budgeted_ucb_sim.replay.network.whole.radio import Run, Tally


class Adr(NamedTuple):
    margin_db: float


Contender = Adr | Goal
Tallies = dict[Contender, Tally]


@dataclass(frozen=True)
class Contest:
    rule: AdrRule
    present: Adr
    tuned: Sequence[Adr]
    """With the present one among them."""
    goals: Sequence[Goal]
    currents: Currents | None
    volts: float
    logged_dbm: float | None
    interval_s: float | None
    """In place of the log's."""
    _ladders: dict[Region, Ladder] = field(default_factory=dict)

    def ladder(self, device: Device) -> Ladder:
        if (region := device.region or EU868) not in self._ladders:
            self._ladders[region] = Ladder(region, self.currents, self.volts, 0, MOST_TRANSMISSIONS)
        return self._ladders[region]

    def interval_of(self, device: Device) -> float | None:
        return self.interval_s or device.interval_s

    def play(
        self, client: Client, found: Survey, waves: Iterator[Wave], frames: int
    ) -> dict[str, Tallies]:
        """By device. `frames` is how many the waves hold."""
        results: dict[str, Tallies] = defaultdict(lambda: defaultdict(Tally))
        with terminal.progress_bar(frames * len(self.goals)) as advance:
            for wave in waves:
                runs = self._runs(found.devices, wave)
                ours = [
                    (x, goal, players.Controlled(run, goal))
                    for x, run in runs
                    for goal in self.goals
                ]
                players.play_controlled(client, [each for *_, each in ours], advance)
                for device_id, goal, controlled in ours:
                    results[device_id][goal] += controlled.radio.tally
                for device_id, run in runs:
                    for adr in self.tuned:
                        results[device_id][adr] += players.play_adr(run, self.rule, adr.margin_db)
        return results

    def _runs(self, devices: Mapping[str, Device], wave: Wave) -> list[tuple[str, Run]]:
        return [(x, self._run(devices[x], frames)) for x, own in wave.items() for frames in own]

    def _run(self, device: Device, frames: Frames) -> Run:
        """It starts at the rate that its first frame was logged at, and at full power."""
        ladder = self.ladder(device)
        logged_dbm = ladder.powers_dbm[0] if self.logged_dbm is None else self.logged_dbm
        fastest_dr = ladder.region.fastest_dr
        lost = np.isnan(frames.margins_db).sum()
        frames = frames._replace(margins_db=with_weak_losses(frames.margins_db))
        return Run(
            ladder,
            Limits(
                device.largest_payload_bytes,
                self.interval_of(device) or inf,
                device.has_dwell_limit,
            ),
            int(np.clip(fastest_dr - (frames.sfs[0] - 7), 0, fastest_dr)),
            (logged_dbm - frames.margins_at_sf7_db).tolist(),
            frames.snr_ceilings_db.tolist(),
            frames.payload_bytes.tolist(),
            int(lost - np.isnan(frames.margins_db).sum()),
        )
