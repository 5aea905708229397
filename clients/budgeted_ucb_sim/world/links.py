"""What a transmission at each level gains and costs: both the draws and their true means."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, log2, sqrt
from random import Random
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Link(Protocol):
    @property
    def mean_rewards(self) -> Floats: ...

    @property
    def mean_costs(self) -> Floats: ...

    def transmit(self, arm: int, random: Random) -> tuple[float, float]:
        """One reward and one cost."""

    def chances_over(self, caps: Floats) -> Floats:
        """The chance that the cost exceeds the cap: a row for each cap, a column for each level."""


class RewardModel(Protocol):
    @property
    def means(self) -> Floats: ...

    def draw(self, arm: int, random: Random) -> float: ...


@dataclass(frozen=True)
class Radio:
    """The paper's wireless link. The defaults are its Table 1."""

    distance_m: float = 10.0
    path_loss_exponent: float = 3.0
    bandwidth_hz: float = 1e6
    noise_w_per_hz: float = 1e-9
    min_power_w: float = 0.1
    max_power_w: float = 1.0
    level_count: int = 11

    @property
    def powers(self) -> Floats:
        """Rounded, so that a level prints as 0.46 and not as 0.45999999999999996."""
        exact = np.linspace(self.min_power_w, self.max_power_w, self.level_count)
        return np.array([float(f"{power:.12g}") for power in exact])

    @property
    def signal_to_noise(self) -> Floats:
        gain: float = self.distance_m**-self.path_loss_exponent
        return self.powers * gain / (self.noise_w_per_hz * self.bandwidth_hz)


class Throughput:
    """Shannon's rate, B log₂(1 + SNR · h). With Rayleigh fading h ~ Exp(1); without, h = 1."""

    def __init__(self, radio: Radio, *, fading: bool = False) -> None:
        self._bandwidth_hz = radio.bandwidth_hz
        self._ratios: list[float] = radio.signal_to_noise.tolist()
        self._fading = fading
        gains, weights = np.polynomial.laguerre.laggauss(100) if fading else ([1.0], [1.0])
        rates = radio.bandwidth_hz * np.log2(1 + np.outer(self._ratios, gains))
        self.means: Floats = rates @ np.array(weights)

    def draw(self, arm: int, random: Random) -> float:
        gain = random.expovariate(1) if self._fading else 1.0
        return self._bandwidth_hz * log2(1 + self._ratios[arm] * gain)


class Delivery:
    """A packet arrives with its level's chance, and is then worth `value`."""

    def __init__(self, chances: Floats, value: float) -> None:
        self._chances: list[float] = chances.tolist()
        self._value = value
        self.means: Floats = chances * value

    def draw(self, arm: int, random: Random) -> float:
        return self._value if random.random() < self._chances[arm] else 0.0


class ModelledLink:
    """Rewards from a model. Each cost is its level's mean times 1 + noise · N(0, 1)."""

    def __init__(self, rewards: RewardModel, costs: Floats, noise: float = 0.0) -> None:
        self._rewards = rewards
        self._costs: Sequence[float] = costs.tolist()
        self._noise = noise
        self.mean_rewards = rewards.means
        self.mean_costs = costs

    def transmit(self, arm: int, random: Random) -> tuple[float, float]:
        cost = self._costs[arm] * (1 + self._noise * random.gauss(0, 1))
        return self._rewards.draw(arm, random), cost

    def chances_over(self, caps: Floats) -> Floats:
        room = caps[:, None] - self.mean_costs
        spread = np.abs(self.mean_costs) * self._noise
        chances = (room < 0).astype(float)
        noisy = spread > 0
        tail = np.vectorize(erfc, otypes=[float])
        chances[:, noisy] = tail(room[:, noisy] / spread[noisy] / sqrt(2)) / 2
        return chances
