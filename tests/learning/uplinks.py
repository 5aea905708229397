"""Plays the simulator's uplink radios against a `Learner`, with no HTTP."""

from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import PACKETS, generate
from tests.learning.radios import learner_for


def generated(scenario, seed, packets=PACKETS, **options):
    return UplinkRadio(Transmitter(), generate(scenario, seed, packets), **options)


def play(radio, learner=None):
    """Does what `/decide` does with `last`, and returns the learner."""
    learner, decision = learner or learner_for(radio), None
    while packet := radio.send_until_heard():
        level, cost, margin_db, lost = packet
        if decision is None:
            learner.observe(level, radio.cap, 1.0, cost, margin_db, lost)
        else:
            learner.feedback(decision, 1.0, cost, level, margin_db, lost)
        decision = learner.decide(radio.cap)
        radio.obey(decision.level)
    return learner
