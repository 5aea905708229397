"""Default learners that were stored in format 2 carry on."""

import json

import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.tally import Tally
from tests.learning.misleading import delivered
from tests.learning.radios import learner_for
from tests.learning.uplinks import play
from tests.released.schema_0005.learners import FILE, radio_on

RECORDED = json.loads(FILE.read_text(encoding="utf-8"))


def resumed(name):
    was = RECORDED[name]
    radio = radio_on(was["margin_db"], seed=2)
    radio.obey(was["tally"]["last_level"])
    state = bytes.fromhex(was["state"])
    return radio, Learner(learner_for(radio).settings, 0, Tally(**was["tally"]), state)


@pytest.mark.parametrize("name", RECORDED)
def test_its_means_are_kept(name):
    policy = resumed(name)[1].policy
    for mean in ("mean_reward", "mean_cost"):
        assert [getattr(policy, mean)(arm) for arm in range(8)] == RECORDED[name][mean]


@pytest.mark.parametrize("name", [name for name in RECORDED if name.startswith("settled")])
def test_a_settled_device_stays_within_a_level(name):
    radio, learner = resumed(name)
    arm = radio.transmitter.levels.index(learner.tally.last_level)
    assert abs(learner.policy.choose(learner.question(radio.cap)).arm - arm) <= 1
    play(radio, learner)
    assert abs(np.median(radio.arms[:100]) - arm) <= 1


def test_a_device_that_one_reading_had_ruined_recovers():
    assert RECORDED["ruined"]["delivered"] < 0.5
    radio, learner = resumed("ruined")
    play(radio, learner)
    assert delivered([radio], 200) > 0.93


def test_a_damaged_state_is_refused():
    settings, state = resumed("ruined")[1].settings, bytes.fromhex(RECORDED["ruined"]["state"])
    with pytest.raises(ValueError, match="wrong length"):
        Learner(settings, 0, state=state[:-8])
    with pytest.raises(ValueError, match="holds nan"):
        Learner(settings, 0, state=state[:-8] + b"\xff" * 8)
