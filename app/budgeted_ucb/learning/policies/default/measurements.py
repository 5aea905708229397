"""What was measured at each level, to carry through a change of levels or of stored format."""

from collections.abc import Sequence
from dataclasses import dataclass

from budgeted_ucb.learning.clamping import clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.models import Models
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class Measurements(Record):
    reward_variance: float
    cost_noise: tuple[float, float]
    """Its relative variance, and the readings that this rests on."""
    lag: float
    plays: Column
    reward_count: Column
    reward: Column
    cost_count: Column
    cost: Column


def carry_over(old: Models, new: Models, old_arms: Sequence[int | None]) -> None:
    """`old_arms` gives each new level's former arm, or None if it had none."""
    rewards, costs, rung_of = old.rewards, old.costs, old.ladder.rung_of
    measured = Measurements(
        rewards.noise_variance,
        (costs.noise_variance, costs.noise_weight),
        old.unanswered.lag,
        old.plays.count,
        rewards.count,
        rewards.mean,
        [costs.count[rung] / rung_of.count(rung) for rung in rung_of],
        old.ladder.at_levels(costs.mean),
    )
    measured.carry_over(old_arms)
    adopt(new, measured)
    if old.guard.applies:
        start_guard(new)


def adopt(models: Models, measured: Measurements) -> None:
    """`models` must be new."""
    ladder, counts = models.ladder, measured.cost_count
    models.plays.adopt(measured.plays)
    models.unanswered.adopt(measured.lag, ladder.sums(measured.plays))
    totals = [count * cost for count, cost in zip(counts, measured.cost, strict=True)]
    models.costs.adopt(models.setup, ladder.sums(counts), ladder.sums(totals), measured.cost_noise)
    if any(counts := measured.reward_count):
        models.rewards.adopt(
            models.curve, ladder, counts, measured.reward, measured.reward_variance
        )


def start_guard(models: Models) -> None:
    """Each level's mean reward stands for a few packets, so the device stays where it was heard."""
    rewards = models.rewards
    models.guard.start()
    for rung, count, mean in zip(models.ladder.rung_of, rewards.count, rewards.mean, strict=True):
        sent = min(count, tuned.SHORT_MEMORY)
        models.guard.count(rung, sent, sent * clamp((mean - rewards.worst) / rewards.span, 0, 1))
