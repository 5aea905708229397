"""What each level is worth: fading means, a curve through them, and a change detector."""

from dataclasses import dataclass
from math import hypot, inf, sqrt

from budgeted_ucb.learning.estimates.curve import Points, Roughness, Slope, fit, nearby
from budgeted_ucb.learning.record import Column, Record, column

# Constants are in units of `scale`, the rewards' own spread.

# More power usually helps, so with little data the curve leans upwards.
RISING = Slope(mean=1.5, variance=4.0)
SHAPES = (
    Roughness(bend=10.0, jag=0.05, prior=0.3),  # gently curved
    Roughness(bend=150.0, jag=0.1, prior=0.4),  # a knee
    Roughness(bend=1500.0, jag=1.0, prior=0.25),  # a peak
    Roughness(bend=1.0, jag=30.0, prior=0.05),  # a cliff, or no pattern at all
)
# The bonus, in standard errors. The textbook √(2 ln t), near 4, explores far too much.
OPTIMISM = 1.3
# The variance that a level's mean gains with each feedback, so that old evidence fades.
FADING = 2.5e-5
# The same for its bonus, so that a neglected level is looked at again.
CURIOSITY = 3e-5
# The noise estimate follows about this many readings.
NOISE_MEMORY = 200
# A reward further than this from its estimate is a glitch, and is clipped.
WILD = 6.0

# A CUSUM on surprises, in standard deviations. One lost packet on a good link must not trip it,
# so each surprise is limited; six in a row do.
CHANGE_SLACK = 0.35
CHANGE_LIMIT = 3.0
CHANGE_ALARM = 15.0
# After a change, every level's evidence is treated as this many feedbacks older.
CHANGE_AGE = 30_000

# The curve is refitted when the readings since the last fit carry this much news. A reading of a
# level with n readings nearby carries 1/n, plus a little so that even a settled device refits.
NEWS_TO_REFIT = 0.4
NEWS_OF_ANY_READING = 0.01


@dataclass(slots=True)
class Rewards(Record):
    clock: float
    noise_variance: float
    noise_count: float
    rise: float
    drop: float
    news: float
    scale: float
    stake: float
    """The size of a good reward, against which a violation is priced."""
    count: Column
    mean: Column
    seen_at: Column
    estimate: Column
    bonus: Column

    @property
    def stale(self) -> bool:
        return self.news >= NEWS_TO_REFIT

    def learn(self, arm: int, reward: float) -> None:
        self.clock += 1
        if self.clock > 2 and any(self.mean):  # Until a reward is not 0, nothing has a unit.
            limit = WILD * max(self.scale, self.stake)
            reward = min(max(reward, self.estimate[arm] - limit), self.estimate[arm] + limit)
        weight = 0.0
        if self.count[arm]:
            self._watch_for_change(arm, reward)
            noise = self._noise()
            weight = noise / self._variance(arm, noise)
            surprise = reward - self.mean[arm]
            self.noise_count = min(self.noise_count + 1, NOISE_MEMORY)
            observed = surprise * surprise * weight / (weight + 1)
            self.noise_variance += (observed - self.noise_variance) / self.noise_count
        self.count[arm] = weight + 1
        self.mean[arm] += (reward - self.mean[arm]) / (weight + 1)
        self.seen_at[arm] = self.clock
        self.news += 1 / sum(nearby(self.count, arm)) + NEWS_OF_ANY_READING

    def refit(self, positions: list[float], fallback_scale: float) -> None:
        """`fallback_scale` serves while every reward has been 0, which reveals no unit."""
        self.news = 0.0
        known = [mean for mean, count in zip(self.mean, self.count, strict=True) if count] or [0.0]
        low, high = min(known), max(known)
        spread = hypot(sqrt(self.noise_variance), (high - low) / 3)
        self.scale = scale = _first_usable(spread, abs(high) / 2, fallback_scale, 1.0)
        noise = self._noise()
        values = [(mean - high) / scale for mean in self.mean]
        variances = [self._variance(arm, noise) for arm in range(len(values))]
        means, variances = fit(Points(positions, values, variances), RISING, SHAPES)
        self.estimate = column(high + scale * mean for mean in means)
        self.bonus = column(
            OPTIMISM * scale * sqrt(variance + CURIOSITY * self._neglect(arm))
            for arm, variance in enumerate(variances)
        )
        self.stake = max(abs(max(self.estimate)), 2 * scale)

    def _noise(self) -> float:
        """One reading's variance over `scale`², starting from a guess worth one reading."""
        measured = self.noise_variance / self.scale / self.scale
        return (measured * self.noise_count + 1) / (self.noise_count + 1)

    def _variance(self, arm: int, noise: float) -> float:
        if not self.count[arm]:
            return inf
        return noise / self.count[arm] + FADING * (self.clock - self.seen_at[arm])

    def _neglect(self, arm: int) -> float:
        return min(self.clock - max(nearby(self.seen_at, arm)), 1 / CURIOSITY)

    def _watch_for_change(self, arm: int, reward: float) -> None:
        spread = hypot(self.scale * sqrt(self._noise()), self.bonus[arm] / OPTIMISM)
        surprise = min(max((reward - self.estimate[arm]) / spread, -CHANGE_LIMIT), CHANGE_LIMIT)
        self.rise = max(0.0, self.rise + surprise - CHANGE_SLACK)
        self.drop = max(0.0, self.drop - surprise - CHANGE_SLACK)
        if max(self.rise, self.drop) > CHANGE_ALARM:
            self.rise = self.drop = 0.0
            self.seen_at = column(seen_at - CHANGE_AGE for seen_at in self.seen_at)
            self.news = NEWS_TO_REFIT


def _first_usable(*scales: float) -> float:
    return next(scale for scale in scales if scale > 1e-100)
