"""Reads the default policy's state as format 1 stored it. This layout must never change."""

from math import isinf, isnan
from struct import unpack

from budgeted_ucb.learning.policies.default.arithmetic import MEMORY, NEGLIGIBLE
from budgeted_ucb.learning.policies.default.policy import BudgetedUcb
from budgeted_ucb.learning.policies.default.summary import Summary, adopt
from budgeted_ucb.learning.settings import DeviceSettings

# In order. A name that ends in [] has a double for each level, and any other has one.
FIELDS = """
    format
    clock noise_variance noise_count rise drop reward_news scale stake
    reward_count[] reward_mean[] seen_at[] reward_estimate[] bonus[]
    known bias last_surprise surprise_run surprised_in cost_news reach
    guess[] cost_count[] cost_mean[] scatter[] scatter_count[] set_aside[] cost_estimate[]
    width[] hope[]
    last_heard all_audible_from usual_lag usual_gap answers
    plays[] gap[] unanswered[] silent_since[] muted_until[]
    last_probe next_probe
"""
# The variance, in `scale` squared, that a level's mean reward gained with each round of its age.
FADING = 2.5e-5


def upgrade(settings: DeviceSettings, state: bytes) -> BudgetedUcb:
    """Keeps the measurements. What was inferred from them, traps included, is inferred anew."""
    old = _read(state, len(settings.levels))
    (clock,), (noise,), (scale,) = old["clock"], old["noise_variance"], old["scale"]
    fading = FADING * scale * scale / max(noise, FADING * scale * scale, NEGLIGIBLE)
    ages = [max(clock - seen_at, 0.0) for seen_at in old["seen_at"]]
    counts = zip(old["reward_count"], ages, strict=True)
    scatters = [
        (count, min(scatter / cost / cost, 1.0))
        for count, scatter, cost in zip(
            old["scatter_count"], old["scatter"], old["cost_mean"], strict=True
        )
        if count and abs(cost) > NEGLIGIBLE
    ]
    weight = sum(count for count, _ in scatters)
    summary = Summary(
        noise,
        sum(count * scatter for count, scatter in scatters) / weight if weight else 0.0,
        min(weight, MEMORY),
        old["usual_lag"][0],
        old["plays"],
        [count / (1 + count * fading * age) for count, age in counts],
        old["reward_mean"],
        old["cost_count"],
        old["cost_mean"],
    )
    policy = BudgetedUcb.new(settings)
    adopt(policy.beliefs, summary)
    return policy


def _read(state: bytes, level_count: int) -> dict[str, list[float]]:
    lengths = {name: level_count if name.endswith("[]") else 1 for name in FIELDS.split()}
    if len(state) != 8 * sum(lengths.values()):
        raise ValueError("the learner's state has the wrong length for its settings")
    values = iter(unpack(f"<{len(state) // 8}d", state))
    old = {name.removesuffix("[]"): [next(values) for _ in range(n)] for name, n in lengths.items()}
    for name, column in old.items():
        for value in column:
            if isnan(value) or (isinf(value) and name != "last_surprise"):
                raise ValueError(f"the learner's state holds {value}")
    return old
