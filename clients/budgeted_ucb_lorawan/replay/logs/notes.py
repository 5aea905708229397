"""Sentences on what a log held, which both comparisons print."""

from budgeted_ucb_lorawan.replay.logs.reading import USUAL_PAYLOAD_BYTES, NetworkLog
from budgeted_ucb_lorawan.replay.logs.survey import Survey


def what_was_read(log: NetworkLog, found: Survey, title: str, longest_gap: int) -> list[str]:
    uplinks, devices = counted(found.uplinks, "uplink"), counted(found.device_count, "device")
    servers = " and ".join(dict.fromkeys(x.name for x in log.sources if x.marks))
    notes = [
        f"{title}: {uplinks} from {devices}{f', logged by {servers}' if servers else ''}.",
        "Their counters restart too often to show any losses."
        if found.delivery is None
        else f"Their counters show {found.lost:,} lost, so {found.delivery:.1%} were delivered.",
        *(f"Read by their names: {x}." for x in _guesses(log)),
        *(f"Left out: {why}: {count:,}." for why, count in (+found.left_out).items()),
    ]
    if log.first_fault:
        notes.append(f"In the first faulty uplink, {log.first_fault}.")
    if any(source.unnamed_device for source in log.sources):
        notes.append("No field names a device, so a file is taken for one (--device-column).")
    if log.has_impossible_sizes:
        notes.append("The column of sizes is not used: some are too long for their rate, in bytes.")
    if thinned := sum(device.stride > 1 for device in found.devices.values()):
        notes.append(f"Not counted as lost: the regular gaps of {counted(thinned, 'device')}.")
    if log.unread:
        notes.append(
            f"Not read, or not to the end: {counted(len(log.unread), 'file')}. {log.unread[0]}"
        )
    if log.is_cut:
        notes.append("A compressed file is cut short. All that came before the cut is used.")
    if found.resets:
        notes.append(f"Not counted as lost: {counted(found.resets, 'reset')} of a frame counter.")
    if found.long_gaps:
        notes.append(
            f"Not counted as lost: {counted(found.frames_in_long_gaps, 'frame')} in "
            f"{counted(found.long_gaps, 'gap')} of over {longest_gap}, taken for outages "
            "(--longest-gap)."
        )
    return notes


def what_was_assumed(log: NetworkLog, found: Survey) -> list[str]:
    notes = [
        f"No SNR is over {found.snr_ceiling_db:g} dB. That is the highest in this log, "
        "but at least 10. If a frame's RSSI shows that it was stronger, the RSSI gives its margin."
    ]
    if found.lacks_rates:
        notes.append(
            "The log has no rates (--sf-column, --dr-column), so each device is taken to have used "
            "the fastest one that its SNRs allow."
        )
    if log.lacks_payloads:
        notes.append(f"A payload that the log does not give has {USUAL_PAYLOAD_BYTES} bytes.")
    return notes


def sample(found: Survey, frames: int, devices: int) -> str | None:
    if frames >= (sent := sum(device.sent for device in found.devices.values())):
        return None
    return (
        f"This is a random sample: {frames:,} of {sent:,} frames, from {devices:,} of "
        f"{counted(len(found.devices), 'device')}. --all plays everything."
    )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _guesses(log: NetworkLog) -> list[str]:
    return list(dict.fromkeys(source.guess for source in log.sources if source.guess))[:2]
