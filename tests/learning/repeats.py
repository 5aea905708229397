"""The 13 EU868 settings, each sent one to three times, on a link with fading and collisions."""

import numpy as np

from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.targets import EU868_RADIO, SF7_FULL_POWER
from tests.learning.uplinks import play

MEAN_MARGINS_DB = (-4, 2, 8, 14, 22)
FADING_DB, DOUBLING_PRICE, PACKETS, FIRST_JUDGED = 4, 0.07, 400, 100
# A radio starts at its last level, which is SF12 sent once. So the labels follow no strength.
COPIES = np.repeat([3, 2, 1], len(EU868_RADIO.levels))
STRENGTHS_DB = np.tile(EU868_RADIO.levels, 3)
COSTS = np.tile(EU868_RADIO.costs, 3) * COPIES
SENDER = Transmitter(tuple(map(float, range(len(COSTS)))), tuple(COSTS.tolist()), cost_weight=0)
SETTINGS = {
    "strengths_db": STRENGTHS_DB.tolist(),
    "transmissions": COPIES.tolist(),
    "doubling_price": DOUBLING_PRICE,
}


def radio(mean_margin_db, collisions, one_fade, seed):
    """`mean_margin_db` is at SF7 and full power. With `one_fade`, all copies fade alike."""
    random = np.random.default_rng([seed, mean_margin_db + 100])
    fades_db = random.normal(0, FADING_DB, (PACKETS, 1 if one_fade else 3))
    fades_db = np.where(random.random((PACKETS, 3)) < collisions, np.nan, fades_db)
    heard_db = np.full((PACKETS, len(COSTS)), np.nan)
    for copy in (2, 1, 0):  # The first copy to arrive gives the margin.
        margins_db = fades_db[:, [copy]] + mean_margin_db + STRENGTHS_DB - SF7_FULL_POWER
        heard_db = np.where((margins_db >= 0) & (copy < COPIES), margins_db, heard_db)
    return UplinkRadio(SENDER, heard_db, SETTINGS)


def score(*link):
    """Delivery less price, in points behind the best fixed level in hindsight."""
    play(played := radio(*link))
    worths = (~np.isnan(played.margins_db) - DOUBLING_PRICE * np.log2(COSTS))[FIRST_JUDGED:]
    own = worths[np.arange(len(worths)), played.arms[FIRST_JUDGED:]]
    return 100 * (own.mean() - worths.mean(axis=0).max())
