"""A battery that is short of its date makes energy dearer, but not at any price."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from budgeted_ucb.learning import battery
from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.usage import Usage
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from tests.learning.misleading import current_ma, delivered
from tests.learning.radios import learner_for

START, DAYS, PACKETS_A_DAY, PLAYED = datetime(2031, 1, 1, tzinfo=UTC), 1000, 24, 2000


def play(affordable_ma, margin_db=9, seed=0, **settings):
    sender = Transmitter(cost_weight=0.001)
    margins_db = np.random.default_rng(seed).normal(margin_db, 4, PLAYED)
    radio = UplinkRadio(sender, sender.shifted(margins_db), settings)
    own = replace(
        learner_for(radio).settings,
        report_interval_s=3600,
        battery_capacity=affordable_ma * PACKETS_A_DAY * DAYS,
        battery_until=str(START.date() + timedelta(DAYS)),
    )
    learner, usage = Learner(own, 0), Usage(since=START.timestamp())
    while packet := radio.send_until_heard():
        now = START.timestamp() + 3600 * len(radio.arms)
        report = Report(1, packet.cost, packet.level, packet.margin_db, packet.lost)
        learner.observe_report(packet.level, radio.cap, report)
        usage.count(learner, report, packet.level, now)
        battery.forecast(learner.tally, own, usage, now)
        battery.adjust_price(learner.tally, own, now)
        radio.obey(learner.decide(radio.cap).level)
    return radio


@pytest.mark.parametrize("seed", range(3))
def test_it_spends_about_what_it_can_afford(seed):
    assert current_ma([play(99, seed=seed)], 500) > 22
    assert 16 < current_ma([play(18, seed=seed)], 500) <= 18.2


@pytest.mark.parametrize("margin_db", [4, 9])
def test_a_hopeless_battery_still_delivers_most_packets(margin_db):
    radio = play(2, margin_db)
    assert delivered([radio], 500) > 0.55
    assert current_ma([radio], 500) < 0.9 * current_ma([play(99, margin_db)], 500)


def test_a_target_is_not_given_up():
    assert play(2, target_reward=0.9).arms == play(99, target_reward=0.9).arms
