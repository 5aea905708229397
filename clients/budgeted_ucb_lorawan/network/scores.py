"""What a played network delivered, and what that cost."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple, TypeVar

from budgeted_ucb_lorawan.network.devices import Device

T = TypeVar("T")
# What an SX126x draws while it listens.
RECEIVE_MA = 4.6


@dataclass(slots=True)
class Tally:
    sent: int = 0
    delivered: int = 0
    downlinks: int = 0
    sending_mj: float = 0.0
    listening_s: float = 0.0
    estimated: int = 0
    """Frames of a measured link whose SNR is an estimate, since the log lacks them."""

    @classmethod
    def of(cls, device: Device, estimated: int = 0) -> "Tally":
        sums = (sum(map(attrgetter(name), device.frames)) for name in cls.__slots__[1:-1])
        return cls(len(device.frames), *sums, estimated)  # type: ignore[call-arg]

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))


class Score(NamedTuple):
    delivery: float
    energy_mj: float
    """To send one frame, with all its copies."""
    downlinks: float
    """In 100 frames."""
    worst_tenth: float
    """The delivery of the tenth of the devices that deliver least."""


def score(devices: Iterable[Device], start: int = 0, stop: int | None = None) -> Score:
    """Over each device's frames from `start` up to `stop`."""
    judged = [device.frames[start:stop] for device in devices]
    frames = [frame for own in judged for frame in own]
    deliveries = sorted(fmean([frame.delivered for frame in own]) for own in judged)
    return Score(
        fmean(deliveries),
        fmean([frame.sending_mj for frame in frames]),
        100 * fmean([frame.downlinks for frame in frames]),
        fmean(deliveries[: max(len(deliveries) // 10, 1)]),
    )


def mean_score(scores: Iterable[Score]) -> Score:
    return Score(*map(fmean, zip(*scores, strict=True)))


def best_within(energy_mj: float, scores: Mapping[T, Score]) -> T | None:
    """The one that delivers most, of those that spend no more."""
    affordable = [who for who, own in scores.items() if own.energy_mj <= energy_mj]
    return max(affordable, key=lambda who: scores[who].delivery, default=None)
