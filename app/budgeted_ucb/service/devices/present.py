"""Turns a stored device into a reply."""

import time
from typing import Any, cast

from budgeted_ucb.learning import battery
from budgeted_ucb.learning.settings import SETTING_NAMES
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.devices.requests import LABELS
from budgeted_ucb.service.reply_fields import timestamp
from budgeted_ucb.storage.rows import StoredDevice

# A reply's field that is named as a setting or a count is that setting or count.
_COUNTS = [name for name in replies.DeviceSummary.__annotations__ if hasattr(Tally, name)]
_TIMES = ("last_heard_at", "battery_ends_at")


def summary(stored: StoredDevice) -> replies.DeviceSummary:
    learner, attention, arms = stored.learner, stored.attention, stored.allowed_arms
    settings, tally = learner.settings, learner.tally
    left = battery.left(settings, stored.usage, time.time())
    reply: dict[str, Any] = {
        "device_id": stored.device_id,
        **{name: getattr(settings, name) for name in SETTING_NAMES},
        **{name: getattr(stored, name) for name in LABELS},
        **{name: getattr(tally, name) for name in _COUNTS},
        **{name: (at := getattr(tally, name)) and timestamp(at) for name in _TIMES},
        "seed": learner.seed,
        "budget": learner.budget,
        "mean_cost": stored.usage.mean_cost,
        "battery_left": left and max(left, 0.0),
        "last_allowed_levels": arms and [x for a, x in enumerate(settings.levels) if a in arms],
        "attention": attention,
        "needs_attention": attention is not None,
    }
    return cast(replies.DeviceSummary, reply)


def device(stored: StoredDevice) -> replies.Device:
    policy = stored.learner.policy
    arms: list[replies.Arm] = [
        {
            "level": level,
            "plays": policy.plays(arm),
            "mean_reward": policy.mean_reward(arm),
            "mean_cost": policy.mean_cost(arm),
        }
        for arm, level in enumerate(stored.learner.settings.levels)
    ]
    return cast(replies.Device, {**summary(stored), "arms": arms})
