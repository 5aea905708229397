"""Made learners.json: default learners in format 3, on short and long ladders.

Run once, from the folder of release 35fb5c2 with this file copied into it:
python -m tests.released.schema_0007.learners
"""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from budgeted_ucb_sim.world.uplink.quirks import QuirkyLink
from budgeted_ucb_sim.world.uplink.radio import Transmitter
from budgeted_ucb_sim.world.uplink.targets import EU868_RADIO
from tests.learning import links
from tests.learning.uplinks import play

FILE = Path(__file__).with_suffix(".json")
FINE = np.arange(40) / 2
# The transmitter, its margin at the highest level, and further settings.
RADIOS = {
    "weak": (Transmitter(), 7, {}),
    "middling": (Transmitter(), 13, {}),
    "strong": (Transmitter(), 26, {}),
    "with a target": (EU868_RADIO, 20, {"target_reward": 0.95}),
    "40 levels": (Transmitter(tuple(FINE.tolist()), tuple((10 + FINE).tolist())), 14, {}),
}
WITHOUT_MARGINS = {"10 levels": links.PLAIN, "64 levels": replace(links.PLAIN, levels=links.FINE)}


def radio_on(name, seed):
    transmitter, margin_db, settings = RADIOS[name]
    return QuirkyLink(transmitter, margin_db, 700, np.random.default_rng(seed)).radio(settings)


def record(learner, cap):
    policy, arms = learner.policy, range(len(learner.settings.levels))
    return {
        "plays": [policy.plays(arm) for arm in arms],
        "mean_reward": [policy.mean_reward(arm) for arm in arms],
        "mean_cost": [policy.mean_cost(arm) for arm in arms],
        "cap": cap,
        "arm": policy.choose(learner.question(cap)).arm,
        "tally": asdict(learner.tally),
        "state": learner.state().hex(),
    }


if __name__ == "__main__":
    radios = {name: record(play(radio := radio_on(name, 3)), radio.cap) for name in RADIOS}
    others = {n: record(links.play(x, 3, 700).learner, 0.6) for n, x in WITHOUT_MARGINS.items()}
    FILE.write_text(json.dumps(radios | others) + "\n")
