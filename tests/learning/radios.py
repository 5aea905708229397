"""Plays the simulator's radios against a `Learner`, with no HTTP."""

from typing import NamedTuple

from budgeted_ucb.learning.learner import Decision, Learner
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb_sim.world.population.conditions import Conditions
from budgeted_ucb_sim.world.population.generator import generate
from budgeted_ucb_sim.world.population.judging import judge
from budgeted_ucb_sim.world.population.radio import PacketRadio

POWERS = tuple(map(float, range(2, 21, 2)))
DRAWS = (24, 26, 29, 33, 38, 45, 55, 70, 90, 120)
RADIO = Conditions(POWERS, DRAWS, need_dbm=12, usual_cap=80, cost_noise=0.03)


class Run(NamedTuple):
    radio: PacketRadio
    learner: Learner
    decisions: list[Decision]
    readings: list[float | None]


def learner_for(radio):
    item = radio.registration("radio")
    settings = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in item.items()
        if name not in ("device_id", "seed")
    }
    return Learner(DeviceSettings(**settings), item["seed"])


def play(radio, held=(), dropped=()):
    """Reports of the `held` rounds arrive with the next one that is not; `dropped` ones expire."""
    learner, decisions, readings, waiting = learner_for(radio), [], [], []
    while not radio.finished:
        index, decision = len(decisions), learner.decide(radio.cap)
        decisions.append(decision)
        report = (decision, *radio.transmit(decision.level))
        readings.append(report[-1])
        if index in dropped:
            learner.expire(decision)
        else:
            waiting.append(report)
        while waiting and index not in held:
            learner.feedback(*waiting.pop(0))
    return Run(radio, learner, decisions, readings)


def verdicts(seeds):
    """The default policy's, on the generated population."""
    runs = (play(generate(seed)) for seed in seeds)
    return [judge(run.radio, run.learner.needs_attention) for run in runs]
