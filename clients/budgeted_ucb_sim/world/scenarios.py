"""The named scenarios: a link, perhaps another from half way, and a cap schedule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from budgeted_ucb_sim.world import caps
from budgeted_ucb_sim.world.links import Delivery, Link, ModelledLink, Radio, Throughput

METER_NOISE = 0.05


@dataclass(frozen=True)
class Scenario:
    levels: list[float]
    link: Link
    caps: caps.Schedule
    later_link: Link | None = None
    """Takes over half way through."""
    penalty: float = 1e6
    """The paper's Λ: the reward that one violation cancels."""
    cost_weight: float = 0.0


def _paper(radio: Radio, schedule: Callable[[float, float], caps.Schedule]) -> Scenario:
    link = ModelledLink(Throughput(radio), radio.powers)
    return Scenario(radio.powers.tolist(), link, schedule(radio.min_power_w, radio.max_power_w))


def _fading_link(radio: Radio, wear: float = 1.0) -> Link:
    costs = 0.04 + 0.6 * radio.powers + 0.35 * radio.powers**2
    return ModelledLink(Throughput(radio, fading=True), wear * costs, METER_NOISE)


def _peak_link(radio: Radio, best: float) -> Link:
    chances = 0.1 + 0.85 * np.exp(-(((radio.powers / radio.max_power_w - best) / 0.22) ** 2))
    return ModelledLink(Delivery(chances, 1e6), radio.powers, METER_NOISE)


def _noisy(radio: Radio, link: Link, later: Link | None = None, lowest: float = 0.15) -> Scenario:
    schedule = caps.uniform(lowest * radio.max_power_w, 1.1 * radio.max_power_w)
    return Scenario(radio.powers.tolist(), link, schedule, later)


SCENARIOS: dict[str, Callable[[Radio], Scenario]] = {
    "paper-random": lambda radio: _paper(radio, caps.uniform),
    "paper-linear": lambda radio: _paper(radio, caps.down_and_up),
    "fading": lambda radio: _noisy(radio, _fading_link(radio)),
    "ageing": lambda radio: _noisy(radio, _fading_link(radio), _fading_link(radio, 1.3), 0.2),
    "peak": lambda radio: _noisy(radio, _peak_link(radio, 0.37)),
    "moving-peak": lambda radio: _noisy(radio, _peak_link(radio, 0.37), _peak_link(radio, 0.75)),
}
