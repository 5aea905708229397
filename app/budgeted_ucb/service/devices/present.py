"""Turns a stored device into a reply."""

from dataclasses import fields
from typing import Any, cast

from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.reply_fields import timestamp
from budgeted_ucb.storage.rows import StoredDevice

# A reply's field that is named as a setting or a count is that setting or count.
_SETTINGS = [field.name for field in fields(DeviceSettings)]
_COUNTS = [name for name in replies.DeviceSummary.__annotations__ if hasattr(Tally, name)]


def summary(stored: StoredDevice) -> replies.DeviceSummary:
    learner = stored.learner
    settings, tally, attention = learner.settings, learner.tally, learner.attention
    reply: dict[str, Any] = {
        "device_id": stored.device_id,
        **{name: getattr(settings, name) for name in _SETTINGS},
        **{name: getattr(tally, name) for name in _COUNTS},
        "seed": learner.seed,
        "group": stored.group,
        "name": stored.name,
        "budget": learner.budget,
        "last_heard_at": None if tally.last_heard_at is None else timestamp(tally.last_heard_at),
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
    return {**summary(stored), "arms": arms}
