"""Made learners.json: default learners in format 2, some settled and some ruined by one reading.

Run once, with release fd90e9d in $R:
PYTHONPATH=$R/app python -m tests.released.schema_0005.learners
"""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from budgeted_ucb_sim.world.uplink.quirks import QuirkyLink
from budgeted_ucb_sim.world.uplink.radio import Transmitter
from tests.learning.misleading import delivered
from tests.learning.uplinks import play

FILE = Path(__file__).with_suffix(".json")
# The margin at full power, and a wrong reading's packet and value.
LINKS = {
    "settled, weak": (7, None),
    "settled, middling": (13, None),
    "settled, strong": (26, None),
    "ruined": (8, (99, -10)),
}


def radio_on(margin_db, seed, wrong_reading=None):
    link = QuirkyLink(Transmitter(), margin_db, 700, np.random.default_rng(seed))
    if wrong_reading:
        link.wrong_reading(*wrong_reading)
    return link.radio()


def record(margin_db, wrong_reading):
    learner = play(radio := radio_on(margin_db, 3, wrong_reading))
    arms = range(len(learner.settings.levels))
    return {
        "margin_db": margin_db,
        "delivered": delivered([radio], 400),
        "mean_reward": [learner.policy.mean_reward(arm) for arm in arms],
        "mean_cost": [learner.policy.mean_cost(arm) for arm in arms],
        "tally": asdict(learner.tally),
        "state": learner.state().hex(),
    }


if __name__ == "__main__":
    FILE.write_text(json.dumps({name: record(*link) for name, link in LINKS.items()}) + "\n")
