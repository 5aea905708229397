"""What a level's cost is worth in reward."""

from math import log2

from budgeted_ucb.learning.settings import DeviceSettings

# Costs are shifted until they are positive and within this ratio, so that each has a logarithm.
WIDEST_COST_RATIO = 1000


def by_doubling(costs: list[float], price: float) -> list[float]:
    """`price` for each doubling of the lowest cost."""
    least = min(costs)
    base = max(least, (max(costs) - least) / WIDEST_COST_RATIO) or 1.0
    return [price * log2(1.0 + (cost - least) / base) for cost in costs]


def as_set(settings: DeviceSettings, costs: list[float]) -> list[float]:
    """By `cost_weight` and `doubling_price` together."""
    weight = settings.cost_weight
    if not settings.doubling_price:
        return [weight * cost for cost in costs]
    prices = by_doubling(costs, settings.doubling_price)
    return [x + weight * cost for x, cost in zip(prices, costs, strict=True)] if weight else prices
