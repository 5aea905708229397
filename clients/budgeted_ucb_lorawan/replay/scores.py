"""Each contender's figures for a device and for the fleet, and which of them is best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log
from statistics import median
from typing import NamedTuple, TypeVar

import numpy as np

from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.scores import RECEIVE_MA, Tally
from budgeted_ucb_lorawan.replay.contest import (
    AS_LOGGED,
    Adr,
    Contender,
    Contest,
    Tallies,
)
from budgeted_ucb_lorawan.replay.logs.survey import Survey

C = TypeVar("C", Adr, Goal)

MONTH_S = 30.44 * 86_400
# Deliveries this close count as equal, as do energies within this share.
SAME_DELIVERY, SAME_ENERGY = 0.005, 0.01
# Where delivery and energy pull apart, doubling the energy must gain this much delivery.
WORTH_OF_HALVING = 0.07


class Battery(NamedTuple):
    capacity_mah: float
    sleep_ua: float


class Score(NamedTuple):
    delivery: float
    energy_mj: float
    """To send one uplink."""
    downlinks: float
    """In 100 uplinks."""
    battery_months: float | None

    @property
    def worth(self) -> float:
        return self.delivery - WORTH_OF_HALVING * log(self.energy_mj, 2)


Scores = Mapping[Contender, Score]


@dataclass(frozen=True)
class Results:
    contest: Contest
    found: Survey
    tallies: Mapping[str, Tallies]
    """Of the devices that were played."""
    battery: Battery | None

    @cached_property
    def devices(self) -> dict[str, Scores]:
        return {
            device_id: {who: self._score(device_id, tally) for who, tally in tallies.items()}
            for device_id, tallies in self.tallies.items()
        }

    @cached_property
    def fleet(self) -> Scores:
        """A device counts by all the frames that it sent. The battery is the median device's."""
        weights = [self.found.devices[device_id].sent for device_id in self.devices]
        fleet: dict[Contender, Score] = {}
        for who in next(iter(self.devices.values())):
            scores = [own[who] for own in self.devices.values()]
            delivery, energy_mj, downlinks = np.average(
                [x[:3] for x in scores], 0, weights
            ).tolist()
            months = [x.battery_months for x in scores if x.battery_months is not None]
            fleet[who] = Score(delivery, energy_mj, downlinks, median(months) if months else None)
        return fleet

    @cached_property
    def recommended(self) -> Goal:
        return self.best_of(self.contest.goals)

    @property
    def frames_played(self) -> int:
        return sum(tallies[self.contest.present].sent for tallies in self.tallies.values())

    @property
    def baseline(self) -> Contender:
        """The present ADR as simulated, unless the log itself shows more delivered."""
        both: list[Contender] = [self.contest.present, AS_LOGGED]
        return max(both, key=lambda who: self.fleet[who].delivery)

    @property
    def gain_over_log(self) -> float:
        """Our delivery less that of the played frames, as they were logged.

        A sample may have lost more than the whole log, so a gain is capped at our lead over that.
        """
        ours = self.fleet[self.recommended].delivery
        over_played = ours - self.fleet[AS_LOGGED].delivery
        over_whole_log = ours - (self.found.delivery or 0)
        return min(over_played, max(over_whole_log, 0))

    @property
    def best_rival(self) -> Adr | None:
        """Of every rule and margin that spends no more than our advised setting."""
        fleet, every = self.fleet, (*self.contest.tuned, *self.contest.rivals)
        most_mj = fleet[self.recommended].energy_mj * (1 + SAME_ENERGY)
        affordable = [adr for adr in every if fleet[adr].energy_mj <= most_mj]
        return max(affordable, key=lambda x: (fleet[x].delivery, fleet[x].worth), default=None)

    def best_of(self, contenders: Sequence[C]) -> C:
        """Of those that deliver as much as the baseline, or else the one that delivers most."""
        fleet = self.fleet
        least = min(fleet[self.baseline].delivery, max(fleet[x].delivery for x in contenders))
        enough = [x for x in contenders if fleet[x].delivery >= least - SAME_DELIVERY]
        return max(enough, key=lambda who: fleet[who].worth)

    def adr_at(self, delivery: float) -> tuple[Adr, float] | None:
        """The least energy for which ADR delivers that much, and the margin that comes nearest.

        A margin between two that were played is taken to give figures between theirs.
        """
        scores = {adr: self.fleet[adr] for adr in self.contest.tuned}
        reaching = [
            adr for adr, score in scores.items() if score.delivery >= delivery - SAME_DELIVERY
        ]
        if not reaching:
            return None
        above = min(reaching, key=lambda adr: scores[adr].energy_mj)
        high, energy_mj = scores[above], scores[above].energy_mj
        for low in scores.values():
            if low.delivery < delivery < high.delivery:
                share = (delivery - low.delivery) / (high.delivery - low.delivery)
                energy_mj = min(energy_mj, low.energy_mj + share * (high.energy_mj - low.energy_mj))
        return above, energy_mj

    def readings_gained_a_month(self) -> float | None:
        """Against the baseline, in the whole fleet. None unless the log gives intervals."""
        per_month = {
            device_id: MONTH_S / interval_s
            for device_id, device in self.found.devices.items()
            if (interval_s := self.contest.interval_of(device))
        }
        if not (played := [device_id for device_id in self.devices if device_id in per_month]):
            return None
        ours, present = self.recommended, self.baseline
        gains = [self.devices[x][ours].delivery - self.devices[x][present].delivery for x in played]
        return float(np.average(gains, weights=[per_month[x] for x in played])) * sum(
            per_month.values()
        )

    def _score(self, device_id: str, tally: Tally) -> Score:
        months, volts = None, self.contest.volts
        interval_s = self.contest.interval_of(self.found.devices[device_id])
        if self.battery and interval_s:
            charge_mas = (tally.sending_mj / volts + RECEIVE_MA * tally.listening_s) / tally.sent
            mean_ma = charge_mas / interval_s + self.battery.sleep_ua / 1000
            months = 3600 * self.battery.capacity_mah / mean_ma / MONTH_S
        sent = tally.sent
        return Score(
            tally.delivered / sent, tally.sending_mj / sent, 100 * tally.downlinks / sent, months
        )
