"""Draws the radio of a seed."""

from dataclasses import replace
from random import Random

from budgeted_ucb_client import DeviceSettings
from budgeted_ucb_sim.world.population.conditions import Conditions
from budgeted_ucb_sim.world.population.mishaps import KINDS
from budgeted_ucb_sim.world.population.radio import PacketRadio

ROUNDS = 800


def generate(seed: int, settings: DeviceSettings | None = None) -> PacketRadio:
    random = Random(f"radio {seed}")
    usual = _conditions(random)
    mishaps = [kind(random, usual) for kind in random.sample(KINDS, random.randint(1, 2))]
    range_worth = random.choice((0, 0.1, 0.3))
    drawn: DeviceSettings = {"cost_weight": range_worth / (usual.draws[-1] - usual.draws[0])}
    # An owner who knew the costs of power indices would know which way they run.
    if random.random() < 0.5 and not any("backwards" in mishap.changes for mishap in mishaps):
        drawn["costs"] = _rough_costs(random, usual)
    drawn.update(settings or {})
    return PacketRadio(usual, mishaps, ROUNDS, seed, drawn)


def _conditions(random: Random) -> Conditions:
    count, gap_db, lowest = random.randint(4, 16), random.randint(1, 3), random.randint(-10, 5)
    powers = tuple(float(lowest + gap_db * step) for step in range(count))
    # A fixed draw, and an amplifier's that grows ever faster.
    bottom, ratio, bend = 10 ** random.uniform(-4, 3), random.uniform(1.3, 6), random.uniform(1, 3)
    draws = tuple(
        bottom * (1 + (ratio - 1) * (step / (count - 1)) ** bend) for step in range(count)
    )
    noise = random.uniform(0, 0.05)
    # The cap admits at least half of the levels, and sometimes all.
    cap = draws[random.randrange(count // 2, count)] * (1 + 2 * noise) * random.uniform(1, 1.1)
    radio = Conditions(
        powers,
        draws,
        need_dbm=0,
        usual_cap=cap,
        cost_noise=noise,
        loss=random.uniform(0, 0.3),
        costs_when_lost=random.random() < 0.5,
        measure_every=12 if random.random() < 0.2 else 1,
    )
    # From a link that the lowest level nearly serves to one that needs the highest that fits.
    need = random.uniform(lowest - 3, radio.highest_fitting_dbm - 3)
    return replace(radio, need_dbm=need)


def _rough_costs(random: Random, usual: Conditions) -> list[float]:
    """A datasheet's: off as a whole, and a little more at each level."""
    scale = random.uniform(0.7, 1.3)
    return sorted(draw * scale * random.uniform(0.95, 1.05) for draw in usual.draws)
