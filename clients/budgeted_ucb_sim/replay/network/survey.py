"""What the log itself shows of each device, and whether more power would help it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.replay.network.logs.links import UNMEASURED, Link
from budgeted_ucb_sim.replay.network.logs.reading import NetworkLog

FEWEST_HEARD = 20
TROUBLING_LOSS = 0.1
# Ordinary fading takes frames that have less margin than this.
SAFE_MARGIN_DB = 5
# Gaps this common are no outage: the device is heard only now and then.
HABITUAL_GAPS = 0.1

ANY_MARGIN = "loses frames whatever its margin"
OUT_OF_REACH = "at the edge of reach at full power"


class Device(NamedTuple):
    sent: int
    loss: float
    median_margin_db: float
    trouble: str | None
    """Why more power would not help, if it loses many frames and that is so."""


@dataclass
class Survey:
    devices: dict[str, Device] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    resets: int = 0
    long_gaps: int = 0
    frames_in_long_gaps: int = 0


def survey(log: NetworkLog, longest_gap: int, headroom_db: float) -> Survey:
    """`headroom_db` is how far the highest level is above the power that the log was sent at."""
    found = Survey(left_out=log.left_out.copy())
    for name, rows in log.devices():
        link = Link(rows, longest_gap)
        found.left_out.update(link.left_out)
        found.resets += link.resets
        found.long_gaps += link.long_gaps
        found.frames_in_long_gaps += link.frames_in_long_gaps
        if link.heard:
            found.devices[name] = _device(link, headroom_db)
    if not found.devices:
        raise SimulationError(
            f"{log.path} has only {UNMEASURED}. Have the server add the gateways' metadata."
        )
    return found


def _device(link: Link, headroom_db: float) -> Device:
    margins_db, lost = link.heard_margins_db(), link.lost_after_each()
    median_db = float(np.median(margins_db))
    is_seldom_heard = link.long_gaps > HABITUAL_GAPS * link.heard
    loss = 1 - link.heard / (link.sent + is_seldom_heard * link.frames_in_long_gaps)
    trouble = None
    # In a large fleet, many a short record looks bad by chance.
    doubt = 2 * (loss * (1 - loss) / link.sent) ** 0.5
    if link.heard >= FEWEST_HEARD and loss - doubt >= TROUBLING_LOSS:
        # A lost frame's margin is unknown, but the frames on both sides of it hint at it.
        around_db = np.minimum(margins_db[:-1], margins_db[1:])
        is_strong = around_db >= max(float(np.median(around_db)), SAFE_MARGIN_DB)
        strong_loss = 1 - 1 / (1 + lost[is_strong].mean()) if is_strong.any() else 0
        if median_db >= SAFE_MARGIN_DB and (is_seldom_heard or strong_loss >= loss / 2):
            trouble = ANY_MARGIN
        elif headroom_db <= 0 or median_db + headroom_db < SAFE_MARGIN_DB:
            trouble = OUT_OF_REACH
    return Device(link.sent, loss, median_db, trouble)
