"""Says when a device is doing badly, from its counts alone and whatever its policy.

A report *earns* unless its reward is nothing, or ten times worse than the device's usual one. The
reward has collapsed when reports earn far more seldom than they did, by Page's CUSUM test, or when
a hundred in a row have not. Only ratios and counts are compared, so units do not matter.
"""

from math import log
from typing import Literal, get_args

from budgeted_ucb.learning import target
from budgeted_ucb.learning.clamping import at_least, at_most, clamp
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.silence import is_silent
from budgeted_ucb.learning.tally import Tally

Attention = Literal[
    "silent",
    "unanswered",
    "violating",
    "nothing_fits",
    "no_reward",
    "below_target",
    "battery_short",
]
REASONS: tuple[Attention, ...] = get_args(Attention)

# Fewer can be one dip of the cap; this many suggest that the cap is below every level.
FALLBACK_RUN_OF_CONCERN = 10
# A link that delivers one packet in ten loses this many in a row once in 400,000 rounds.
LONGEST_RUN = 100
# A fall by this factor is a collapse, in the size of rewards or in how often they come.
COLLAPSE = 10
# The log of the odds at which a collapse is believed.
ENOUGH_EVIDENCE = 14.0
# Losses come in bursts, so no link is counted on to earn more often than the higher of these.
LOWEST_RATE, HIGHEST_RATE = 0.08, 0.3
RATE_REPORTS = 300
# The usual reward is believed from the first number of votes, and holds at most the second.
ENOUGH_VOTES, MOST_VOTES = 10, 100
# The longest lag of feedback is forgotten by this much in each round.
LAG_FADING = 0.1


def reason(tally: Tally, risk: float, budget: float) -> Attention | None:
    """The first that holds. A lack of reports comes first, since it outdates the other reasons."""
    if is_silent(tally):
        return "silent"
    # Feedback that has not timed out may only be late, so it is given twice as long.
    waited = tally.silent_rounds / 2
    overdue = waited >= LONGEST_RUN and waited >= tally.longest_lag
    if overdue or tally.silent_expiries >= LONGEST_RUN:
        return "unanswered"
    recent = tally.recent_violation_rate
    if recent > risk and recent > budget:
        return "violating"
    if tally.fallback_run >= FALLBACK_RUN_OF_CONCERN:
        return "nothing_fits"
    if tally.collapsed:
        return "no_reward"
    if tally.below_target:
        return "below_target"
    return "battery_short" if tally.battery_short else None


def note_decision(tally: Tally) -> None:
    tally.silent_rounds += 1


def note_expiry(tally: Tally, round_number: int) -> None:
    """A decision from before the latest report was lost, which says nothing of the present."""
    tally.silent_expiries += round_number > tally.rounds - tally.silent_rounds


def note_report(tally: Tally, settings: DeviceSettings, round_number: int, reward: float) -> None:
    faded = tally.longest_lag - tally.silent_rounds * LAG_FADING
    lag = float(tally.rounds - round_number)
    tally.longest_lag = faded if faded > lag else lag
    tally.silent_rounds = tally.silent_expiries = 0
    _weigh(tally, not _is_nothing(tally, settings, reward) and _holds_up(tally, reward))
    target.judge(tally, settings)


def note_lost(tally: Tally, count: int) -> None:
    _weigh(tally, earned=False, times=count)


def _is_nothing(tally: Tally, settings: DeviceSettings, reward: float) -> bool:
    """Zero is nothing, except among penalties, where it is the best there is."""
    if reward == 0:
        return tally.usual_reward is None or tally.usual_reward > 0
    return reward < 0 and reward == settings.missing_reward


def _holds_up(tally: Tally, reward: float) -> bool:
    """Whether the reward is near the usual one, or better. It also votes on what is usual.

    This is Boyer and Moore's majority vote, which a few wild readings cannot win. A better reward
    counts for more than a worse one, so that the usual one is a success's even on a lossy link.
    """
    usual, votes = tally.usual_reward or 0.0, tally.usual_votes
    low, high = usual / COLLAPSE, usual * COLLAPSE
    if usual < 0:
        low, high = high, low
    if not (believed := votes >= ENOUGH_VOTES):
        tally.earning_rate = 0.0  # It means nothing until there is a standard to earn by.
    if low <= reward <= high:
        tally.usual_votes = at_most(votes + 1, float(MOST_VOTES))
        tally.usual_reward = usual + (reward - usual) / at_most(votes + 1, ENOUGH_VOTES)
        return True
    if reward > high:
        tally.usual_votes -= COLLAPSE
    elif reward > 0 or not tally.collapsed:  # A small gain may become usual; a penalty may not.
        tally.usual_votes -= 1 / COLLAPSE
    if tally.usual_votes <= 0:
        tally.usual_reward, tally.usual_votes = float(reward), 1.0
    return reward > high or not believed


def _weigh(tally: Tally, earned: bool, times: int = 1) -> None:
    """The flag goes up when the evidence is full and down when it is gone, so it cannot flicker."""
    if earned:
        tally.dry_run = 0
        if evidence := tally.collapse_evidence:
            evidence = at_least(evidence - times * log(COLLAPSE), 0.0)
    else:
        tally.dry_run += times
        rate = clamp(tally.earning_rate, LOWEST_RATE, HIGHEST_RATE)
        evidence = tally.collapse_evidence + times * log((1 - rate / COLLAPSE) / (1 - rate))
    if evidence >= ENOUGH_EVIDENCE or tally.dry_run >= LONGEST_RUN:
        evidence, tally.collapsed = ENOUGH_EVIDENCE, 1
    elif evidence == 0:
        tally.collapsed = 0
    tally.collapse_evidence = evidence
    if not tally.collapsed:
        tally.earning_rate += (earned - tally.earning_rate) * times / RATE_REPORTS
