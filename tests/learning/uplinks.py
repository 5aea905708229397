"""Plays the simulator's uplink radios against a `Learner`, with no HTTP."""

from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import PACKETS, generate
from tests.learning.radios import learner_for


def generated(scenario, seed, packets=PACKETS, **options):
    return UplinkRadio(Transmitter(), generate(scenario, seed, packets), **options)


def play(radio, learner=None, excused=()):
    """Does what `/decide` does with `last`, and returns the learner. `excused` numbers packets."""
    learner, decision = learner or learner_for(radio), None
    while packet := radio.send_until_heard():
        level, cost, margin_db, missed = packet
        heard = len(radio.arms) - 1
        in_outage = sum(number in excused for number in range(heard - missed, heard))
        gap = missed - in_outage, in_outage
        if decision is None:
            learner.observe(level, radio.cap, 1.0, cost, margin_db, *gap)
        else:
            learner.feedback(decision, 1.0, cost, level, margin_db, *gap)
        decision = learner.decide(radio.cap)
        radio.obey(decision.level)
    return learner
