"""The mean reward as a Gaussian process over the levels, for a device that reports no margins.

It is kept as a Kalman filter on at most 32 *knots*, so every reading takes the same work. Levels
between two knots are interpolated. Variances are in spans², so the span may change at any time.

It forgets slowly as a rule, faster while rewards are below their usual mean, and at once when a
CUSUM test finds that its errors keep one sign.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, starmap
from math import exp, sqrt
from operator import mul, sub
from typing import Annotated

from budgeted_ucb.learning.clamping import at_most, clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE, between, even_steps
from budgeted_ucb.learning.policies.default.ladder import Ladder
from budgeted_ucb.learning.policies.default.rewards import Rewards
from budgeted_ucb.learning.record import Record

MOST_KNOTS = 32
PerKnot = Annotated[list[float], lambda levels: min(levels, MOST_KNOTS)]
PerPairOfKnots = Annotated[list[float], lambda levels: sum(range(min(levels, MOST_KNOTS) + 1))]


class Knots:
    """Where a ladder's levels lie among the knots, and the prior on those."""

    def __init__(self, ladder: Ladder) -> None:
        count, levels = min(len(ladder.arms), MOST_KNOTS), len(ladder.arms)
        steps = even_steps(levels, count)
        self.of_arm = [steps[place] for place in ladder.place_of]
        self.are_the_arms = self.of_arm == [(arm, 0) for arm in ladder.arms]
        self.nearest = [below + (share >= 0.5) for below, share in self.of_arm]
        pairs = list(combinations_with_replacement(range(count), 2))
        index = {pair: place for place, pair in enumerate(pairs)}
        self.pairs_of = [[index[min(i, j), max(i, j)] for j in range(count)] for i in range(count)]
        self.own_pairs = [index[i, i] for i in range(count)]
        positions = [between(ladder.positions, *step) for step in even_steps(count, levels)]
        self.tilt = [tuned.PRIOR_RISE * (position - 1) for position in positions]
        self.covariance = [
            _kernel(abs(positions[i] - positions[j])) + tuned.LEVEL_VARIANCE * (i == j)
            for i, j in pairs
        ]


knots_of = lru_cache(maxsize=256)(Knots)


def _kernel(distance: float) -> float:
    apart = distance / tuned.BEND_WIDTH
    return tuned.SHIFT_VARIANCE + tuned.BEND_VARIANCE * (1 + apart) * exp(-apart)  # Matérn's 3/2.


@dataclass(slots=True)
class RewardCurve(Record):
    """A knot's mean is `fitted` + span × `tilt`."""

    noise_variance: float
    noise_weight: float
    cusum_up: float
    cusum_down: float
    pending_forgetting: float
    fitted: PerKnot
    tilt: PerKnot
    """What the readings have left of the prior's rise."""
    covariance: PerPairOfKnots

    def bounds(self, ladder: Ladder, span: float, errors: float) -> list[float]:
        """Each level's mean, moved by this many standard errors."""
        knots, covariance, bonus = knots_of(ladder), self.covariance, errors * span
        each = zip(self.fitted, self.tilt, knots.own_pairs)
        bounds = [at + span * tilt + bonus * sqrt(abs(covariance[own])) for at, tilt, own in each]
        return bounds if knots.are_the_arms else [between(bounds, *at) for at in knots.of_arm]

    def learn(
        self, ladder: Ladder, rewards: Rewards, arm: int, reward: float, count: int, fading: float
    ) -> None:
        """Take in `count` equal rewards, and forget the share `fading` with each."""
        knots, span = knots_of(ladder), rewards.span
        noise = self._noise(span)
        error, variance = self._update(knots, arm, reward, noise / count, span)
        if rewards.good or rewards.worst:  # Until then the span is only a stand-in.
            share = noise / (variance + noise)  # The rest of the error was the curve's own.
            self.noise_weight = at_most(self.noise_weight + share, tuned.LONG_MEMORY)
            weight = share / self.noise_weight
            self.noise_variance = (1 - weight) * self.noise_variance + weight * share * error**2
        pending = self.pending_forgetting
        pending += count * (fading + tuned.FORGETTING_IN_DECLINE * rewards.decline)
        if self._finds_a_change(error / span / sqrt(variance + noise), count):
            pending += tuned.FORGETTING_AT_A_CHANGE
        if pending > fading * tuned.SHORT_MEMORY:  # It is saved up, since forgetting takes time.
            share, pending = at_most(pending, tuned.FORGETTING_AT_A_CHANGE), 0.0
            self._forget(knots, share, rewards.good)
            rewards.count = [each * (1 - share) for each in rewards.count]
        self.pending_forgetting = pending

    def restart(self, ladder: Ladder, rewards: Rewards) -> None:
        """From the prior and each level's mean, as one reading that is as sure as all its own."""
        knots, span = knots_of(ladder), rewards.span
        self.cusum_up = self.cusum_down = self.pending_forgetting = 0.0
        self.noise_weight = at_most(self.noise_weight, rewards.readings)
        self.fitted, self.tilt = [rewards.good] * len(knots.tilt), list(knots.tilt)
        self.covariance = list(knots.covariance)
        for arm, count in enumerate(rewards.count):
            if count > NEGLIGIBLE:
                self._update(knots, arm, rewards.mean[arm], self._noise(span) / count, span)

    def _noise(self, span: float) -> float:
        """One reward's variance."""
        measured = self.noise_variance / span / span * self.noise_weight
        return (measured + tuned.PRIOR_REWARD_VARIANCE) / (self.noise_weight + 1)

    def _update(
        self, knots: Knots, arm: int, reading: float, noise: float, span: float
    ) -> tuple[float, float]:
        """Returns the reading's error, and the variance that the level's mean had."""
        fitted, tilts, covariance, own = self.fitted, self.tilt, self.covariance, knots.nearest[arm]
        variance = abs(covariance[knots.own_pairs[own]])
        spread = sqrt(variance + noise)
        gains = [covariance[pair] / spread for pair in knots.pairs_of[own]]
        below, share = knots.of_arm[arm]
        error, tilt = reading - between(fitted, below, share), between(tilts, below, share)
        fitted_step, tilt_step = error / spread, tilt / spread
        for knot, gain in enumerate(gains):
            fitted[knot] += fitted_step * gain
            tilts[knot] -= tilt_step * gain
        explained = starmap(mul, combinations_with_replacement(gains, 2))
        self.covariance = list(map(sub, covariance, explained))
        return error - span * tilt, variance

    def _forget(self, knots: Knots, share: float, top: float) -> None:
        """Go this share of the way back to the prior, which rises to `top`."""
        kept = 1 - share
        self.fitted = [kept * fitted + share * top for fitted in self.fitted]
        self.tilt, self.covariance = (
            [kept * value + share * prior for value, prior in zip(values, priors, strict=True)]
            for values, priors in ((self.tilt, knots.tilt), (self.covariance, knots.covariance))
        )

    def _finds_a_change(self, deviations: float, count: int) -> bool:
        # One reward adds half of the threshold at most, so two losses on a good link are no change.
        deviations = clamp(deviations, -tuned.CHANGE_THRESHOLD / 2, tuned.CHANGE_THRESHOLD / 2)
        up = self.cusum_up + count * (deviations - tuned.CHANGE_SLACK)
        down = self.cusum_down - count * (deviations + tuned.CHANGE_SLACK)
        changed = up > tuned.CHANGE_THRESHOLD or down > tuned.CHANGE_THRESHOLD
        self.cusum_up = 0.0 if changed or up < 0 else up
        self.cusum_down = 0.0 if changed or down < 0 else down
        return changed
