"""Awkward links, played against a learner directly. None is among the simulator's scenarios."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import erfc, sqrt
from typing import NamedTuple

import numpy as np

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings

normal_tail = np.vectorize(lambda z: erfc(z / sqrt(2)) / 2, otypes=[float])


def uniform(low, high):
    return lambda t, random: random.uniform(low, high, len(t))


def fixed(cap):
    return lambda t, random: np.full(len(t), cap)


def jittered(mean, random):
    return mean * (1 + 0.3 * random.standard_normal())


def exact(mean, random):
    return mean


def delivered(chance, random):
    return float(random.random() < chance)


@dataclass(frozen=True)
class Link:
    """`reward` and `cost` give true means, from the levels `x` and the time `t`, 0 to 1."""

    levels: np.ndarray = field(default_factory=lambda: np.linspace(0.1, 1, 10))
    reward: Callable = lambda x, t: np.log2(1 + x)
    draw: Callable = jittered
    cost: Callable = lambda x, t: 0.1 + 0.5 * x + 0.4 * x * x
    noise: float = 0.04
    noise_floor: float = 0.0
    caps: Callable = field(default_factory=lambda: uniform(0.22, 1.15))
    penalty: float = 1.0
    settings: dict = field(default_factory=dict)
    glitch: tuple = (0.0, 1.0)
    """The chance that the meter misreads, and by what factor."""
    first_glitch: int = 0
    """The round of one certain misreading."""
    lag: int = 0
    """Feedback takes up to this many rounds."""
    heard: Callable = lambda x, t: 1.0
    measured: float = 1.0
    used: Callable = lambda arm, random: arm
    tells_level: bool = True
    usable: int | None = None
    """The device never goes above this many levels."""


class Result(NamedTuple):
    share: float
    violations: float
    """By the true cost: a meter's glitches are no policy's doing."""
    learner: Learner
    log: list


def play(link, seed, rounds=2000, **settings):
    random = np.random.default_rng(seed)
    x, t = link.levels[None, :], np.arange(rounds)[:, None] / 2000
    rewards, costs, heard = (
        np.broadcast_to(each(x, t), (rounds, x.size))
        for each in (link.reward, link.cost, link.heard)
    )
    caps = link.caps(t[:, 0], random)
    spreads = np.hypot(link.noise * costs, link.noise_floor)
    levels = tuple(link.levels.tolist())
    learner = Learner(DeviceSettings(levels, **link.settings | settings), seed)
    due, log = defaultdict(list), []
    for now, cap in enumerate(caps.tolist()):
        decision = learner.decide(cap)
        arm = min(link.used(levels.index(decision.level), random), (link.usable or 999) - 1)
        reward = float(link.draw(rewards[now, arm], random))
        cost = reading = float(costs[now, arm] + spreads[now, arm] * random.standard_normal())
        log.append((decision, arm, cost > cap))
        if random.random() < link.glitch[0] or decision.round == link.first_glitch:
            reading *= link.glitch[1]
        if random.random() < heard[now, arm]:
            reading = reading if random.random() < link.measured else None
            level = levels[arm] if link.tells_level else None
            due[now + random.integers(link.lag + 1)].append((decision, reward, reading, level))
        for feedback in due.pop(now, ()):
            learner.feedback(*feedback)

    room = caps[:, None] - costs
    chances = np.where(spreads, normal_tail(room / np.where(spreads, spreads, 1)), room < 0)
    objective = rewards - learner.settings.cost_weight * costs - link.penalty * chances
    objective -= min(rewards.min(), 0)  # A share of a negative total would mean nothing.
    achieved = objective[np.arange(rounds), [arm for _, arm, _ in log]].sum()
    best = objective[:, : link.usable].max(axis=1).sum()
    return Result(achieved / best, sum(violated for *_, violated in log), learner, log)


def mean_result(link, seeds, **options):
    results = [play(link, seed, **options) for seed in seeds]
    return np.mean([r.share for r in results]), np.mean([r.violations for r in results])


def rescaled(link, levels=1.0, rewards=1.0, costs=1.0):
    return replace(
        link,
        levels=link.levels * levels,
        reward=lambda x, t: link.reward(x / levels, t) * rewards,
        draw=lambda mean, random: link.draw(mean / rewards, random) * rewards,
        cost=lambda x, t: link.cost(x / levels, t) * costs,
        caps=lambda t, random: link.caps(t, random) * costs,
        penalty=link.penalty * rewards,
    )


def drifting(factor, link=None, **changes):
    link = link or PLAIN
    return replace(link, cost=lambda x, t: link.cost(x, t) * factor(t), **changes)


def knee(at, width=2.0):
    return lambda x, t: 0.98 / (1 + np.exp((at(t) - x) / width))


def bump(at):
    return lambda x, t: 0.15 + 0.75 * np.exp(-(((x - at(t)) / 0.2) ** 2))


PLAIN = Link()
EXACT = Link(draw=exact, noise=0)
LORA = Link(
    levels=np.arange(-4.0, 21, 2),
    reward=knee(lambda t: 3),
    draw=delivered,
    cost=lambda x, t: 20 + 10 ** (x / 10),
    noise=0.03,
    caps=uniform(25, 135),
)
WEIGHTED = replace(LORA, settings={"cost_weight": 0.005})
WIFI = Link(
    levels=np.arange(0.0, 21, 2),
    reward=lambda x, t: 6 + 2.4 * x,
    cost=lambda x, t: 800 + 0.4 * x * x,
    noise=0.01,
    caps=uniform(830, 1000),
    penalty=54,
)
PEAK = Link(reward=bump(lambda t: 0.5), draw=delivered)
FINE = np.linspace(0.1, 1, 64)


def days(t, random):
    return 0.22 + np.maximum(np.sin(t * 20 * np.pi), 0)


LINKS = {
    "plain": PLAIN,
    "tiny units": rescaled(PLAIN, 1e-6, 1e-12, 1e-9),
    "huge units": rescaled(PEAK, 1e9, 1e20, 1e15),
    "lora": LORA,
    "lora, weighted": WEIGHTED,
    "lora, far": replace(LORA, reward=knee(lambda t: 12)),
    "lora, cliff": replace(WEIGHTED, reward=knee(lambda t: 9, 0.2)),
    "wifi": WIFI,
    "wifi, exact": replace(WIFI, noise=0),
    "wifi, noisy": replace(WIFI, noise=0.02, caps=uniform(850, 1020)),
    "wifi, tight cap": replace(WIFI, noise=0.005, caps=fixed(900)),
    "negative rewards": Link(
        reward=lambda x, t: -30 / (0.5 + x),
        penalty=30,
        draw=lambda m, r: m + 5 * r.standard_normal(),
    ),
    "rewards far from zero": Link(
        reward=lambda x, t: -120 + 20 * x, penalty=20, draw=lambda m, r: m + 4 * r.standard_normal()
    ),
    "costs in dBm": replace(
        LORA, cost=lambda x, t: x - 10, noise=0, noise_floor=0.5, caps=uniform(-12, 12)
    ),
    "off is a level": Link(levels=np.linspace(0, 1, 11), cost=lambda x, t: x, caps=uniform(0, 1.1)),
    "two levels": Link(levels=np.array([0.2, 1]), caps=uniform(0.3, 2)),
    "three levels, exact": replace(EXACT, levels=np.array([0.1, 0.5, 1])),
    "64 levels": Link(levels=FINE),
    "256 levels": Link(levels=np.linspace(0.1, 1, 256)),
    "256 levels, exact": replace(EXACT, levels=np.linspace(0.1, 1, 256)),
    "64 levels, peak": replace(PEAK, levels=FINE),
    "doubling levels": Link(levels=2.0 ** np.arange(-7, 1), caps=uniform(0.13, 1.15)),
    "amplifier step": Link(cost=lambda x, t: 0.15 + 0.2 * x + 0.5 * (x > 0.55)),
    "amplifier step, exact": replace(EXACT, cost=lambda x, t: 0.15 + 0.2 * x + 0.5 * (x > 0.55)),
    "flat costs": replace(PEAK, cost=lambda x, t: 0.5 + 0 * x, caps=uniform(0.6, 1)),
    "concave costs": Link(cost=lambda x, t: np.sqrt(x), caps=uniform(0.38, 1.1)),
    "less is more": Link(reward=lambda x, t: 1.1 - x),
    "noisy meter": Link(noise=0.12),
    "constant noise": Link(noise=0, noise_floor=0.03, caps=uniform(0.27, 1.15)),
    "fixed cap": Link(caps=fixed(0.6)),
    "fixed cap, exact": replace(EXACT, caps=fixed(0.6)),
    "fixed cap, 64 levels": Link(levels=FINE, caps=fixed(0.6)),
    "loose cap": replace(PEAK, caps=fixed(100)),
    "days and nights": Link(caps=days),
    "rising cap": Link(caps=lambda t, random: 0.2 + t),
    "no budget": Link(settings={"initial_budget": 0}),
    "no budget, lora": replace(LORA, settings={"initial_budget": 0}),
    "no budget, wifi": replace(WIFI, settings={"initial_budget": 0}),
    "short budget": Link(caps=lambda t, random: 0.2 + t, settings={"budget_rounds": 50}),
    "cost creeps up": drifting(lambda t: 1 + 0.5 * t, caps=uniform(0.28, 1.3)),
    "cost creeps down": drifting(lambda t: 1 - 0.5 * t),
    "cost creeps up, exact": drifting(lambda t: 1 + 0.5 * t, EXACT, caps=uniform(0.28, 1.3)),
    "cost creeps down, fixed cap": drifting(lambda t: 1 - 0.5 * t, caps=fixed(0.5)),
    "cost swings": drifting(lambda t: 1 + 0.2 * np.sin(25 * t)),
    "cost doubles": drifting(lambda t: 1 + (t > 0.5), caps=uniform(0.36, 1.5)),
    "cost halves": drifting(lambda t: 1 - 0.5 * (t > 0.5)),
    "cost steps, exact": drifting(lambda t: 1 + 0.3 * (t % 0.4 > 0.2), EXACT),
    "cost steps a little": drifting(lambda t: 1 + 0.12 * (t % 0.4 > 0.2)),
    "wifi warms up": drifting(lambda t: 1 + 0.06 * t, WIFI, caps=uniform(875, 1060)),
    "idle cost grows": Link(cost=lambda x, t: x + 0.2 * (t > 0.5), caps=uniform(0.35, 1.3)),
    "top levels age": Link(cost=lambda x, t: x + 0.5 * x**3 * (t > 0.5), caps=uniform(0.15, 1.3)),
    "meter spikes": Link(glitch=(0.02, 10)),
    "meter spikes often": Link(glitch=(0.06, 50)),
    "meter spikes, exact": replace(EXACT, glitch=(0.02, 3)),
    "meter spikes, wifi": replace(WIFI, glitch=(0.02, 1.5)),
    "meter drops out": Link(glitch=(0.03, 0)),
    "meter overflows": Link(glitch=(0.01, 1e9)),
    **{f"reading {n} is wild": Link(glitch=(0, 100), first_glitch=n) for n in (1, 2, 3, 5)},
    "reading 1 is zero": Link(glitch=(0, 0), first_glitch=1),
    "reward spikes": Link(draw=lambda m, r: 1e4 if r.random() < 0.003 else jittered(m, r)),
    "rare rewards": Link(reward=lambda x, t: 0.3 * x, draw=delivered, penalty=0.3),
    "late feedback": Link(lag=20),
    "very late feedback": Link(lag=100),
    "late feedback, peak": replace(PEAK, lag=40),
    "late feedback, cost steps": drifting(lambda t: 1 + 0.3 * (t > 0.5), lag=30),
    "lost feedback": Link(heard=lambda x, t: 0.7),
    "mostly lost feedback": Link(heard=lambda x, t: 0.25),
    "late and lost": replace(WEIGHTED, lag=20, heard=lambda x, t: 0.7),
    "cost seldom measured": Link(measured=0.2),
    "weak levels unheard": replace(
        LORA, reward=lambda x, t: 1.0 * (x > 5), heard=lambda x, t: x > 5, caps=uniform(28, 135)
    ),
    "lost packets unheard": replace(LORA, draw=lambda m, r: 1.0, heard=LORA.reward),
    "outage": Link(heard=lambda x, t: abs(t - 0.45) > 0.05),
    "link worsens": replace(WEIGHTED, reward=knee(lambda t: 10 * (t > 0.5))),
    "link improves": replace(WEIGHTED, reward=knee(lambda t: 10 * (t < 0.5))),
    "link fades away": replace(WEIGHTED, reward=knee(lambda t: 12 * t)),
    "peak moves down": replace(PEAK, reward=bump(lambda t: 0.7 - 0.4 * (t > 0.5))),
    "peak wanders": replace(PEAK, reward=bump(lambda t: 0.3 + 0.4 * t)),
    "rewards shrink": Link(reward=lambda x, t: np.log2(1 + x) * (1 - 0.7 * (t > 0.5)), penalty=0.6),
    "device has a ceiling": Link(usable=6),
    "device has a secret ceiling": Link(usable=6, tells_level=False),
    "datasheet too low": Link(settings={"costs": tuple(np.linspace(0.1, 0.6, 10))}),
    "datasheet too high": Link(settings={"costs": tuple(np.linspace(0.4, 2.5, 10))}),
    "datasheet in other units": Link(settings={"costs": tuple(np.linspace(150, 1000, 10))}),
}
