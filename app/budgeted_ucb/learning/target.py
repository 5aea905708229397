"""Says when a device misses its `target_reward`, by a one-sided z-test on its recent rewards."""

from math import sqrt

from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

FEWEST_REWARDS = 20
# In standard errors. The flag is cleared nearer the target than it is raised, so it cannot flicker.
RAISED_BEYOND, CLEARED_WITHIN = 2.6, 1.7
# A sum of rewards that all equal the target may round to just under it.
ROUNDING = 1e-6


def judge(tally: Tally, settings: DeviceSettings) -> None:
    """Call it whenever a reward has been counted."""
    target, count = settings.target_reward, tally.window_count
    if target is None or count < FEWEST_REWARDS:
        tally.below_target = 0
        return
    mean = tally.window_reward / count
    error = sqrt(_variance_on_target(tally, mean, target) / count)
    allowed = error * (CLEARED_WITHIN if tally.below_target else RAISED_BEYOND)
    tally.below_target = int(target - mean > allowed + ROUNDING * abs(target))


def _variance_on_target(tally: Tally, mean: float, target: float) -> float:
    """One reward's, were the device on target. Bad luck can make the measured one too small."""
    count = tally.window_count
    variance = max(tally.window_squares - count * mean * mean, 0.0) / (count - 1)
    if 0 < mean < target:
        # Rewards as wide as their mean, such as a fading link's, widen with it: here up to twice.
        growth = min(target / mean, sqrt(2)) ** 2 - 1
        variance *= 1 + growth * min(variance / mean / mean, 1.0)
    # Where few packets arrive, the window may hold none. Each would have earned the usual reward.
    return max(variance, max(target, 0.0) * ((tally.usual_reward or 1.0) - target))
