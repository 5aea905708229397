"""Default learners that were stored in format 3 carry on."""

import json

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally
from tests.learning.radios import learner_for
from tests.learning.uplinks import play
from tests.released.schema_0007.learners import FILE, RADIOS, WITHOUT_MARGINS, radio_on

RECORDED = json.loads(FILE.read_text(encoding="utf-8"))


def resumed(name):
    if name in RADIOS:
        settings = learner_for(radio_on(name, 0)).settings
    else:
        settings = DeviceSettings(tuple(WITHOUT_MARGINS[name].levels.tolist()))
    was = RECORDED[name]
    return Learner(settings, 0, Tally(**was["tally"]), bytes.fromhex(was["state"]))


@pytest.mark.parametrize("name", RECORDED)
def test_what_it_measured_is_kept(name):
    learner = resumed(name)
    for figure in ("plays", "mean_reward", "mean_cost"):
        own = list(map(getattr(learner.policy, figure), range(len(learner.settings.levels))))
        assert own == pytest.approx(RECORDED[name][figure])


@pytest.mark.parametrize("name", RECORDED)
def test_its_next_choice_is_within_a_step(name):
    learner, was = resumed(name), RECORDED[name]
    assert abs(learner.policy.choose(learner.question(was["cap"])).arm - was["arm"]) <= 1


@pytest.mark.parametrize("name", RADIOS)
def test_a_settled_radio_stays_within_a_step(name):
    learner, radio = resumed(name), radio_on(name, 4)
    radio.obey(settled := learner.tally.last_level)
    play(radio, learner)
    assert abs(np.median(np.array(radio.transmitter.levels)[radio.arms[:100]]) - settled) <= 2
