"""What should make a reader doubt the verdict. Each caution has a code, and is said in it."""

from budgeted_ucb_lorawan.replay.logs.notes import counted
from budgeted_ucb_lorawan.replay.logs.survey import ANY_MARGIN
from budgeted_ucb_lorawan.replay.scores import Results

FEW_FRAMES = 100
NOTABLE_ESTIMATES = 0.02
# A share of the lost frames.
NOTABLE_UNREADABLE = 0.1
# With these, the log's gaps are no evidence of readings that could be gained.
DOUBTFUL_LOSSES = frozenset({"log_incomplete", "losses_unknown", "unreadable_uplinks"})


def cautions(results: Results) -> dict[str, str]:
    found, contest = results.found, results.contest
    devices = found.devices.values()
    sent = sum(device.sent for device in devices)
    short = sum(device.sent for device in devices if device.sent < FEW_FRAMES)
    estimated = sum(own[contest.present].estimated for own in results.tallies.values())
    thinned = sum(device.stride > 1 for device in devices)
    unexplained = sum(device.lost for device in devices if device.trouble == ANY_MARGIN)
    confirming = sum(device.is_confirmed for device in devices)
    adr_off = sum(device.is_adr_off for device in devices)
    every = {
        "losses_unknown": (
            found.delivery is None,
            "A lost frame would not show in these counters, so every delivery here is too high.",
        ),
        "log_incomplete": (
            thinned or 2 * unexplained > found.lost,
            "The log seems to lack frames that arrived, since its gaps are regular or fall on "
            "strong links, so no gain is promised from them.",
        ),
        "unreadable_uplinks": (
            found.unreadable > NOTABLE_UNREADABLE * found.lost > 0,
            f"Of the log's entries, {found.unreadable:,} could not be read, and they may be among "
            f"the {found.lost:,} that count as lost, so no gain is promised.",
        ),
        "confirmed_uplinks": (
            confirming,
            f"Uplinks are confirmed by {counted(confirming, 'device')}, whose retries the log "
            "hides, so every rule's energy and delivery are really higher than these.",
        ),
        "adr_off": (
            adr_off,
            f"The ADR bit is off in {counted(adr_off, 'device')}, which no rule can change "
            "until it is on.",
        ),
        "short_log": (
            2 * short > sent,
            f"Most devices have under {FEW_FRAMES} frames here, so this shows only how each rule "
            "starts.",
        ),
        "estimated_losses": (
            (share := estimated / results.frames_played) >= NOTABLE_ESTIMATES,
            f"We estimate that {share:.0%} of all frames were lost just below the floor, where a "
            "slower rate would recover them, and only a pilot can confirm that.",
        ),
        "no_times": (
            not any(map(contest.interval_of, devices)),
            "The log gives no interval, so without --interval-s there is no figure for a month or "
            "a battery, and no check of the duty cycle.",
        ),
    }
    return {code: sentence for code, (applies, sentence) in every.items() if applies}
