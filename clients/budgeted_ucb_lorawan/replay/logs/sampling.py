"""Which stretches of a log are played, so that a long one takes no longer than a short one."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from random import Random

from budgeted_ucb_lorawan.replay.logs.links import Frames, Link
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog
from budgeted_ucb_lorawan.replay.logs.survey import Survey

# At most this many frames are held and played at once.
WAVE_FRAMES = 100_000
# Registering and removing a run takes about as long as playing this many frames.
RUN_OVERHEAD_FRAMES = 20

Span = tuple[int, int]
Wave = dict[str, list[Frames]]


def choose(found: Survey, stretch: int, budget: int | None) -> dict[str, list[Span]]:
    """By device. With no budget, everything."""
    sent = {device_id: device.sent for device_id, device in found.devices.items()}
    if budget is None:
        return {device_id: spans(frames, stretch) for device_id, frames in sent.items()}
    return sample(sent, stretch, budget)


def frames_in(chosen: Mapping[str, list[Span]]) -> int:
    return sum(stop - start for own in chosen.values() for start, stop in own)


def waves(
    log: NetworkLog, found: Survey, chosen: Mapping[str, list[Span]], longest_gap: int, plays: int
) -> Iterator[Wave]:
    """`plays` is how often the service plays each frame."""
    wave: Wave = {}
    size = 0
    for device_id, rows in log.devices():
        if device_id not in chosen:
            continue
        link = Link(rows, longest_gap)
        for start, stop in sorted(chosen[device_id]):
            wave.setdefault(device_id, []).append(link.frames(start, stop, found.snr_ceiling_db))
            if (size := size + plays * (stop - start + RUN_OVERHEAD_FRAMES)) >= WAVE_FRAMES:
                yield wave
                wave, size = {}, 0
    if wave:
        yield wave


def spans(sent: int, stretch: int) -> list[Span]:
    """As even as can be, and none longer than `stretch`."""
    count = -(-sent // stretch)
    return list(pairwise(sent * part // count for part in range(count + 1)))


def sample(sent: Mapping[str, int], stretch: int, budget: int) -> dict[str, list[Span]]:
    """Devices take turns in a random order, each with a random stretch that it has not played."""
    random = Random(0)
    waiting = random.sample(list(sent), len(sent))
    unplayed: dict[str, list[Span]] = {}
    chosen: dict[str, list[Span]] = {}
    while waiting:
        for name in waiting:
            if budget <= 0:
                return chosen
            if name not in unplayed:
                unplayed[name] = spans(sent[name], stretch)
                random.shuffle(unplayed[name])
            start, stop = unplayed[name].pop()
            chosen.setdefault(name, []).append((start, stop))
            budget -= stop - start + RUN_OVERHEAD_FRAMES
        waiting = [name for name in waiting if unplayed[name]]
    return chosen
