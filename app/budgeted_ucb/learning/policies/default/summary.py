"""What the default policy knows, level by level, to carry through a change of levels or format."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

from budgeted_ucb.learning.policies.default.arithmetic import MEMORY, NEGLIGIBLE, RECENT
from budgeted_ucb.learning.policies.default.beliefs import Beliefs
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class Summary(Record):
    reward_variance: float
    cost_variance: float
    """Relative to the cost."""
    cost_variance_weight: float
    lag: float
    plays: Column
    reward_count: Column
    reward: Column
    cost_count: Column
    cost: Column


def summarise(beliefs: Beliefs, old_arms: Sequence[int | None]) -> Summary:
    """For new levels. `old_arms` gives each one's former arm, or None if it is new."""
    rewards, costs, ladder = beliefs.rewards, beliefs.costs, beliefs.ladder
    summary = Summary(
        rewards.noise_variance,
        costs.noise_variance,
        costs.noise_weight,
        beliefs.hearing.lag,
        beliefs.reports.plays,
        rewards.count,
        rewards.mean,
        [costs.count[rung] / ladder.rung_of.count(rung) for rung in ladder.rung_of],
        ladder.at_levels(costs.mean),
    )
    summary.carry_over(old_arms)
    return summary


def adopt(beliefs: Beliefs, summary: Summary) -> None:
    """`beliefs` must be new."""
    beliefs.reports.plays, beliefs.hearing.lag = summary.plays, summary.lag
    for rung, plays in zip(beliefs.ladder.rung_of, summary.plays, strict=True):
        beliefs.hearing.heard[rung] += min(plays, MEMORY)
    _adopt_costs(beliefs, summary)
    if any(summary.reward_count):
        _adopt_rewards(beliefs, summary)


def _adopt_costs(beliefs: Beliefs, summary: Summary) -> None:
    costs = beliefs.costs
    costs.noise_variance, costs.noise_weight = summary.cost_variance, summary.cost_variance_weight
    for arm, rung in enumerate(beliefs.ladder.rung_of):
        if count := summary.cost_count[arm]:
            share = count / (costs.count[rung] + count)
            costs.mean[rung] = (1 - share) * costs.mean[rung] + share * summary.cost[arm]
            costs.count[rung] += count
    costs.count = [count and min(max(count, 1.0), MEMORY) for count in costs.count]
    costs.promises = list(costs.count)
    costs.predict_untried(beliefs.setup)


def _adopt_rewards(beliefs: Beliefs, summary: Summary) -> None:
    """Each level's mean is learned as one reading that is as sure as all of its own."""
    rewards, curve, ladder = beliefs.rewards, beliefs.curve, beliefs.ladder
    counts, means = summary.reward_count, summary.reward
    total = sum(counts)
    usual = sum(map(mul, counts, means)) / total
    worst = min(0.0, *(mean for mean, count in zip(means, counts, strict=True) if count))
    spread = sum(count * (mean - usual) ** 2 for mean, count in zip(means, counts, strict=True))
    variance = summary.reward_variance + spread / total
    good = usual + variance / (usual - worst) if usual - worst > NEGLIGIBLE else usual
    rewards.start(curve, ladder, good)
    rewards.usual = rewards.recent = usual
    rewards.worst, rewards.good_weight = worst, max(usual - worst, 0.0) * min(total, RECENT)
    rewards.readings = rewards.noise_weight = min(max(total, 1.0), MEMORY)
    rewards.noise_variance = summary.reward_variance
    rewards.count, rewards.mean = counts, means
    for arm, count in enumerate(counts):
        if count > NEGLIGIBLE:
            curve.learn(ladder, arm, means[arm], rewards.noise / count)
