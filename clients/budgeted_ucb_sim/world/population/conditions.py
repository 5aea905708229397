"""What holds for a radio in one round, and what each of its levels is then truly worth."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import erfc, exp, sqrt
from typing import Any, NamedTuple

from budgeted_ucb_sim.world.simple_rule import RISK

# How gradually delivery rises as the power passes the link's need.
SLOPE_DB = 1.5


class Prospect(NamedTuple):
    """The true means of one packet."""

    delivery: float
    cost: float
    over: float


@dataclass(frozen=True)
class Conditions:
    """A *step* is an index into `powers_dbm`, which ascend."""

    powers_dbm: tuple[float, ...]
    draws: tuple[float, ...]
    """What one try costs at each step."""
    need_dbm: float
    """The power at which half of the packets arrive."""
    usual_cap: float
    cost_noise: float = 0.0
    loss: float = 0.0
    """The share of tries that are lost whatever the power."""
    jammed: Container[int] = ()
    """Steps at which nothing arrives."""
    gain_db: float = 0.0
    airtime: float = 1.0
    """Scales both the costs and the cap."""
    tries: int = 1
    backwards: bool = False
    """The lowest level sends at the highest power, as with LoRaWAN's power indices."""
    costs_when_lost: bool = True
    measure_every: int = 1
    tick: float | None = None
    """The meter counts in whole ticks of this size, and carries the rest over."""
    cost_reads: float | None = None
    """What the meter says whatever the truth; `reward_reads` likewise."""
    reward_reads: float | None = None

    @property
    def cap(self) -> float:
        return self.usual_cap * self.airtime

    def level_of(self, step: int) -> float:
        return self.powers_dbm[-1 - step if self.backwards else step]

    def step_of(self, level: float) -> int:
        return self.powers_dbm.index(self.level_of(self.powers_dbm.index(level)))

    def chance(self, step: int) -> float:
        """That one try arrives."""
        shortfall = self.need_dbm - self.gain_db - self.powers_dbm[step]
        return 0.0 if step in self.jammed else (1 - self.loss) / (1 + exp(shortfall / SLOPE_DB))

    @cached_property
    def prospects(self) -> list[Prospect]:
        return [self._prospect(step) for step in range(len(self.powers_dbm))]

    @property
    def highest_fitting_dbm(self) -> float:
        steps = zip(self.powers_dbm, self.prospects, strict=True)
        return max(power for power, prospect in steps if prospect.over <= RISK)

    def _prospect(self, step: int) -> Prospect:
        miss, draw = 1 - self.chance(step), self.draws[step] * self.airtime
        cost = over = 0.0
        for tries in range(1, self.tries + 1):
            share = miss ** (tries - 1) * (1 - miss if tries < self.tries else 1)
            room, spread = self.cap - tries * draw, draw * self.cost_noise * sqrt(2 * tries)
            cost += share * tries * draw
            over += share * (erfc(room / spread) / 2 if spread else room < 0)
        return Prospect(1 - miss**self.tries, cost, over)


class Mishap(NamedTuple):
    name: str
    rounds: Container[int]
    """Counted from 0."""
    changes: Mapping[str, Any]
    """Fields of `Conditions`, and their values in those rounds."""
